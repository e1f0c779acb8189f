// Numbers and times as they are shown. The service writes every time in the site's zone, so a time is
// cut from its text and never passes through the browser's own zone.

import { t } from "./text.js";

export const UNKNOWN = "—";
export const isKnown = (value) => value !== null && value !== undefined;

export function fixed(value, decimals, unit = "") {
  if (!isKnown(value)) return UNKNOWN;
  const digits = Math.abs(value).toFixed(decimals);
  return `${value < 0 && Number(digits) ? "−" : ""}${digits}${unit && `\u00a0${unit}`}`;
}

export const signed = (value, decimals, unit) => `${value > 0 ? "+" : ""}${fixed(value, decimals, unit)}`;

export function significant(value, digits = 3, unit = "") {
  const magnitude = value ? Math.floor(Math.log10(Math.abs(value))) : digits - 1;
  return fixed(value, Math.min(Math.max(digits - 1 - magnitude, 0), 6), unit);
}

export const percent = (share, decimals = 0) => fixed(isKnown(share) ? 100 * share : null, decimals, "%");

export function reading(value, unit) {
  const decimals = { kN: 1, mm: 3, µε: 1, "°C": 1, Hz: 1 }[unit];
  return decimals ? fixed(value, decimals, unit) : significant(value, 5, unit);
}

export const withoutZone = (time) => time.replace(/(Z|[+-]\d\d:\d\d(:\d\d)?)$/, "");
export const dateTime = (time) => (time ? time.slice(0, 19).replace("T", " ") : UNKNOWN);
export const toMinute = (time) => dateTime(time).slice(0, 16);

/** Without the date if that is today's. */
export function recent(time, now) {
  return time?.slice(0, 10) === now.slice(0, 10) ? time.slice(11, 19) : dateTime(time);
}

export function duration(seconds) {
  if (!isKnown(seconds)) return UNKNOWN;
  const units = [
    [86400, t("d")],
    [3600, t("h")],
    [60, t("min")],
  ];
  const [size, name] = units.find(([size]) => seconds >= 2 * size || seconds === size) ?? [1, t("s")];
  return `${Number((seconds / size).toFixed(1))}\u00a0${name}`;
}

export function countdown(seconds) {
  const whole = Math.max(0, Math.ceil(seconds));
  const [days, hours, minutes] = [whole / 86400, (whole / 3600) % 24, (whole / 60) % 60].map(Math.floor);
  const two = (number) => String(number).padStart(2, "0");
  if (days) return `${days}\u00a0${t("d")} ${two(hours)}:${two(minutes)}`;
  return `${hours ? `${hours}:${two(minutes)}` : minutes}:${two(whole % 60)}`;
}

export const byName = new Intl.Collator(undefined, { numeric: true }).compare;
