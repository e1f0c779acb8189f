// Charts of an anchor in service, from /screen/service.

import { isKnown, withoutZone } from "../core/format.js";
import { state } from "../core/state.js";
import { t } from "../core/text.js";
import { chartPanel } from "./chart.js";
import { band, curve, dots, line, token } from "./figures.js";
import { eventName } from "./words.js";

export const YEAR_D = 365.25;
const EVENT_MARKS = {
  load_drop: { symbol: "triangle-down", tone: "critical" },
  trend_change: { symbol: "diamond", tone: "warning" },
};

const timeAxis = () => ({ title: t("Time ({zone})", { zone: state.site.timezone }), type: "date" });
const fitted = () => ({ color: token("ink"), width: 1.5 });

/** An event gives the load at which it was found, so that is where it is marked. */
function eventMarks(events) {
  return Object.entries(EVENT_MARKS).map(([kind, { symbol, tone }]) => {
    const own = events.filter((event) => event.kind === kind);
    const times = own.map((event) => withoutZone(event.detected));
    const loads = own.map((event) => event.evidence.load_kn);
    const marker = { symbol, size: 13, color: token(tone), line: { color: token("panel"), width: 1 } };
    return own.length > 0 && dots(eventName(kind), times, loads, marker);
  });
}

function loadFigure({ series, events }) {
  const time = series.time.map(withoutZone);
  const warm = series.compensated_kn.some(isKnown);
  const reference = time.map(() => series.reference_kn);
  const traces = [
    line(t("Measured"), time, series.measured_kn, { color: token(warm ? "series-2" : "accent"), width: 1.2 }),
    warm && line(t("Compensated for temperature"), time, series.compensated_kn, { color: token("accent") }),
    curve(t("Load from which the loss counts"), time, reference, { color: token("muted"), dash: "dot" }),
    eventMarks(events),
  ];
  return { x: timeAxis(), y: { title: t("Load (kN)") }, traces };
}

/** The loss grows downwards, so that the curve has the shape of the load's. */
function lossFigure({ series }) {
  const lost = (loads) => loads.map((kn) => (isKnown(kn) ? 100 * (1 - kn / series.reference_kn) : null));
  const years = ({ age_d: days }) => days.map((day) => day / YEAR_D);
  const [past, ahead] = [years(series), series.forecast];
  const warm = series.compensated_kn.some(isKnown);
  const [name, loads] = warm
    ? [t("Compensated for temperature"), series.compensated_kn]
    : [t("Measured"), series.measured_kn];
  const traces = [
    ahead && band(t("Forecast band"), years(ahead), lost(ahead.lower_kn), lost(ahead.upper_kn)),
    dots(name, past, lost(loads), { color: token("accent"), size: 4 }),
    series.fit_kn.some(isKnown) && curve(t("Fit"), past, lost(series.fit_kn), fitted()),
    ahead && curve(t("Forecast"), years(ahead), lost(ahead.load_kn), { ...fitted(), dash: "dash" }),
  ];
  const minor = { dtick: "D1", showgrid: true, gridcolor: token("grid") };
  return {
    x: { title: t("Age (years)"), type: "log", dtick: 1, minor },
    y: { title: t("Loss from lock-off (%)"), autorange: "reversed", rangemode: "tozero" },
    traces,
  };
}

function temperatureFigure({ series }) {
  const time = series.time.map(withoutZone);
  const traces = line(t("Temperature"), time, series.temperature_c, { color: token("series-2") });
  return { x: timeAxis(), y: { title: t("Temperature (°C)") }, traces, legend: false };
}

export function serviceCharts({ data, error }) {
  const shown = data?.series?.time.length ? data : null;
  const missing = error ?? (data && t("The chart begins after the first whole day."));
  const chart = (name, title, figure) => (width) =>
    chartPanel({ name, title, width, data: shown, missing, figure });
  return {
    load: chart("service-load", t("Load, daily means"), loadFigure),
    loss: chart("service-loss", t("Loss and forecast"), lossFigure),
    temperature: chart("service-temperature", t("Temperature, daily means"), temperatureFigure),
  };
}
