// The look of every chart, and the traces that charts are made of.

import { isKnown } from "../core/format.js";

export const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "autosize" };

const SERIES_COLOURS = 9;
const DASHES = ["solid", "dash", "dot"];
const FEW_POINTS = 60;
const TIME_FORMATS = [
  { dtickrange: [null, 999], value: "%H:%M:%S.%L\n%Y-%m-%d" },
  { dtickrange: [999, 59_999], value: "%H:%M:%S\n%Y-%m-%d" },
  { dtickrange: [59_999, 86_399_999], value: "%H:%M\n%Y-%m-%d" },
  { dtickrange: [86_399_999, null], value: "%m-%d\n%Y" },
];

export const token = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

/** Plotly reads labels as HTML, and fills in %{…}. Every name that a user chose goes through here. */
export const plainLabel = (text) => String(text).replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/** `x` and `y` are Plotly axes with a plain `title`. The reader's zoom lasts until `revision` changes. */
export function layoutOf({ x, y, revision = "kept", legend = true, ...rest }) {
  const touch = matchMedia("(pointer: coarse)").matches;
  return {
    uirevision: "kept",
    separators: ".\u202f", // a comma would pass for a decimal point in some countries
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    font: { family: token("font"), size: 13, color: token("muted") },
    margin: { l: 66, r: 14, t: 8, b: 44 },
    showlegend: legend,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "closest",
    hoverlabel: { bgcolor: token("panel"), font: { color: token("ink") }, namelength: 40 },
    dragmode: touch ? false : "zoom", // a finger must be able to scroll the page
    xaxis: axis(x, revision),
    yaxis: axis(y, revision),
    ...rest,
  };
}

function axis({ title, ...rest }, uirevision) {
  const time = { tickformatstops: TIME_FORMATS, hoverformat: "%Y-%m-%d %H:%M:%S", tickangle: 0 };
  return {
    title: { text: plainLabel(title), standoff: 6 },
    uirevision,
    automargin: true,
    ticklabelstandoff: 4,
    exponentformat: "none",
    gridcolor: token("grid"),
    zerolinecolor: token("line"),
    ...(rest.type === "date" && time),
    ...rest,
  };
}

/** The `index`th of several like series. */
export function seriesStyle(index) {
  const dash = DASHES[Math.floor(index / SERIES_COLOURS) % DASHES.length];
  return { color: token(`series-${(index % SERIES_COLOURS) + 1}`), dash };
}

/** A line that breaks at every null. */
export function curve(name, x, y, style) {
  const uid = [...name].map((letter) => letter.codePointAt(0)).join("-"); // Plotly puts it in a CSS selector
  return { uid, legendgroup: uid, name: plainLabel(name), x, y, mode: "lines", line: { width: 2, ...style } };
}

/** A curve through readings. They are dots too where they are few, or where one has no neighbour to join. */
export function line(name, x, y, style) {
  const drawn = (row) => isKnown(x[row]) && isKnown(y[row]);
  const rows = [...y.keys()].filter(
    (row) => drawn(row) && (y.length <= FEW_POINTS || !(drawn(row - 1) || drawn(row + 1))),
  );
  const joined = curve(name, x, y, style);
  const [across, up] = [x, y].map((values) => rows.map((row) => values[row]));
  return [
    joined,
    rows.length > 0 &&
      dots(name, across, up, { color: style.color }, { legendgroup: joined.uid, showlegend: false }),
  ];
}

export function dots(name, x, y, marker, rest) {
  return { name: plainLabel(name), x, y, mode: "markers", marker: { size: 5, ...marker }, ...rest };
}

export function band(name, x, low, high) {
  return {
    name: plainLabel(name),
    x: [...x, ...[...x].reverse()],
    y: [...low, ...[...high].reverse()],
    mode: "lines",
    line: { width: 0 },
    fill: "toself",
    fillcolor: token("band"),
    hoverinfo: "skip",
  };
}
