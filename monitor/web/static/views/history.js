// Any channels over any stretch of time, with a chart for each unit.

import { address, get } from "../core/api.js";
import { h } from "../core/dom.js";
import { byName, dateTime, withoutZone } from "../core/format.js";
import { polled } from "../core/polled.js";
import { rigOf, state, viewChoices } from "../core/state.js";
import { t } from "../core/text.js";
import { ask } from "../dialogs/form.js";
import { button, empty, hint, matches, panel, search } from "../parts/basics.js";
import { chartPanel } from "../parts/chart.js";
import { dots, line, seriesStyle, token } from "../parts/figures.js";
import { windowOf } from "../parts/time-window.js";

const MOST_CHOSEN = 18;
const MOST_LISTED = 120;
const POINTS = 1500;
const DAY_S = 86400;
const choices = viewChoices({ filter: "", chosen: null });
const window = windowOf("history", [600, 3600, DAY_S, 30 * DAY_S, 365 * DAY_S]);

function firstChoice(names) {
  const rig = state.anchor && rigOf(state.anchor);
  const usual = rig
    ? [rig.load ?? rig.dynamometer, ...rig.displacements].filter((name) => names.includes(name))
    : [];
  return usual.length ? usual : names.slice(0, 1);
}

function chooser(channels, chosen) {
  const found = Object.keys(channels).filter((name) => matches(choices, name, channels[name].device));
  const listed = new Set([...found.sort(byName).slice(0, MOST_LISTED), ...chosen]);
  const option = (name) => {
    const checked = chosen.includes(name);
    const onchange = () =>
      choices.set({ chosen: checked ? chosen.filter((other) => other !== name) : [...chosen, name] });
    const disabled = !checked && chosen.length >= MOST_CHOSEN;
    const box = h("input", { type: "checkbox", checked, disabled, onchange });
    return h("label.check", { key: name }, box, h("span", name, " ", h("small", channels[name].unit)));
  };
  return panel(
    { name: "channels", title: t("Channels"), tools: search(t("Find a channel"), choices) },
    h("div.checks.compact", [...listed].sort(byName).map(option)),
    found.length > MOST_LISTED && hint(t("There are more. Type part of a name to find them.")),
    chosen.length >= MOST_CHOSEN &&
      hint(t("At most {count} channels are drawn at once.", { count: MOST_CHOSEN })),
  );
}

/** A null within each time for which the service was off, so that no line crosses it. */
function broken({ time, value, gaps }) {
  const [x, y] = [time.map(withoutZone), [...value]];
  const moments = time.map(Date.parse);
  for (const [, resumed] of [...gaps].reverse()) {
    const index = moments.findIndex((moment) => moment >= Date.parse(resumed));
    if (index > 0) {
      x.splice(index, 0, x[index]);
      y.splice(index, 0, null);
    }
  }
  return [x, y];
}

function figure(series) {
  const timesOf = (wanted) =>
    series.flatMap((one) => one.time.filter((_, row) => wanted(one, row))).map(withoutZone);
  const estimated = (one, row) => one.quality[row] === "degraded";
  const estimates = series.flatMap((one) => one.value.filter((_, row) => estimated(one, row)));
  const bad = timesOf((one, row) => one.value[row] === null);
  const times = timesOf((one, row) => row === 0 || row === one.time.length - 1).sort();
  const pauses = times.length ? series[0].gaps.map((gap) => gap.map(withoutZone)) : [];
  const shade = ([x0, x1]) => ({
    type: "rect",
    x0,
    x1,
    yref: "paper",
    y0: 0,
    y1: 1,
    fillcolor: token("grid"),
    line: { width: 0 },
    layer: "below",
  });
  const warning = { color: token("warning") };
  const traces = [
    ...series.map((one, index) => line(one.channel, ...broken(one), seriesStyle(index))),
    estimates.length > 0 &&
      dots(t("Estimated"), timesOf(estimated), estimates, { ...warning, symbol: "circle-open", size: 7 }),
    bad.length > 0 &&
      dots(
        t("No reading"),
        bad,
        bad.map(() => 0.02),
        { ...warning, symbol: "x" },
        { yaxis: "y2", hoverinfo: "x+name" },
      ),
  ];
  return {
    x: window.axis(times),
    y: { title: series[0].unit || t("No unit") },
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
    shapes: pauses.filter(([from, to]) => from >= times[0] && to <= times.at(-1)).map(shade),
    traces,
    revision: window.revision,
  };
}

function chartOf(unit, names) {
  const load = () =>
    Promise.all(
      names.map((channel) => get("/api/v1/readings", { channel, ...window.query(), max_points: POINTS })),
    );
  const { data, error } = polled(`readings ${unit}`, [names, window.revision], 3000, load);
  const shown = window.zoomed || data?.some((one) => one.time.length) ? data : null;
  const missing = error ?? (data && t("There are no readings in this time."));
  return chartPanel({
    name: `unit ${unit}`,
    title: names.join(", "),
    width: 12,
    data: shown,
    variant: window.revision,
    missing,
    window,
    figure,
  });
}

function chooseTimes() {
  const now = state.live.health.time;
  const [from, to] = (window.zoomed ?? [`${now.slice(0, 10)}T00:00:00`, now]).map((time) =>
    time.slice(0, 19),
  );
  ask({
    title: t("Choose times"),
    text: t("Times are in {zone}", { zone: state.site.timezone }),
    fields: (typed) => [
      { name: "from", label: t("From"), kind: "time", required: true, value: from },
      {
        name: "to",
        label: t("To"),
        kind: "time",
        required: true,
        value: to,
        check: (time) => time <= typed.from && t("This must be later than the start."),
      },
    ],
    confirm: t("Show"),
    submit: (times) => window.zoom([times.from, times.to]),
  });
}

function download(chosen) {
  const span = window.query();
  const choice = (name, label, options) => ({ name, label, kind: "choice", options, value: options[0][0] });
  ask({
    title: t("Download readings"),
    text:
      window.zoomed?.map(dateTime).join(" – ") ??
      (span.from ? t("The time that the charts show.") : t("The whole record.")),
    fields: [
      choice(
        "which",
        t("Channels"),
        [chosen.length > 0 && ["chosen", t("Those chosen")], ["all", t("All")]].filter(Boolean),
      ),
      choice("format", t("Format"), [
        ["csv", "CSV"],
        ["xlsx", "Excel (xlsx)"],
      ]),
      choice("every", t("Rows"), [
        ["", t("Every reading")],
        ["1min", t("One a minute")],
        ["1h", t("One an hour")],
        ["1d", t("One a day")],
      ]),
      choice("raw", t("Values"), [
        ["false", t("Calibrated")],
        ["true", t("Raw")],
      ]),
    ],
    confirm: t("Download"),
    submit({ which, every, ...rest }) {
      const query = { ...span, ...rest, every: every || null, channel: which === "chosen" ? chosen : null };
      Object.assign(document.createElement("a"), {
        href: address("/api/v1/export", query),
        download: "",
      }).click();
    },
  });
}

function draw() {
  const { data, error } = polled("channel names", null, 30_000, () => get("/api/v1/channels"));
  if (!data) return empty(error ?? t("Loading…"));
  const names = Object.keys(data.channels);
  const chosen = choices.chosen?.filter((name) => names.includes(name)) ?? firstChoice(names);
  const unitOf = (name) => data.channels[name].unit;
  const units = [...new Set(chosen.map(unitOf))];
  return [
    chooser(data.channels, chosen),
    h(
      "div.toolbar",
      window.controls(),
      button(t("Choose times"), chooseTimes),
      button(t("Download"), () => download(chosen)),
    ),
    units.map((unit) =>
      chartOf(
        unit,
        chosen.filter((name) => unitOf(name) === unit),
      ),
    ),
    units.length
      ? hint(t("Peaks are kept at every zoom. Grey stretches are times when the service was off."))
      : empty(t("Choose a channel.")),
  ];
}

export default { name: "history", title: () => t("History"), draw };
