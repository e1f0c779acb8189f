// Charts across an anchor's channels, from /screen/trends.

import { get } from "../core/api.js";
import { fixed, isKnown, withoutZone } from "../core/format.js";
import { polled } from "../core/polled.js";
import { rigOf, state } from "../core/state.js";
import { t } from "../core/text.js";
import { partOf } from "./anchor-panels.js";
import { chartPanel } from "./chart.js";
import { dots, line, plainLabel, seriesStyle, token } from "./figures.js";
import { eventName } from "./words.js";

const REFRESH_MS = 1500;

/** `since` is where the window's "all" begins. Each function returned makes a panel of a given width. */
export function trendCharts(window, since) {
  const { anchor } = state;
  const rig = rigOf(anchor);
  const { revision } = window;
  const load = async () => {
    const trends = await get("/screen/trends", { anchor, ...window.query(since) });
    return { ...trends, time: trends.time.map(withoutZone) };
  };
  const { data, error } = polled(`trends ${anchor}`, [revision, since], REFRESH_MS, load);
  const shared = {
    data: data?.time.length || window.zoomed ? data : null,
    variant: revision,
    missing: error ?? (data && t("There are no readings in this time.")),
  };
  // The least ranges keep the noise of an unloaded anchor from filling a chart.
  const loadAxis = { title: t("Load (kN)"), autorangeoptions: { include: [0, 10] } };
  const strainAxis = { title: t("Strain (µε)"), autorangeoptions: { include: [0, 200] } };
  const movementAxis = { title: t("Displacement (mm)") };
  const etaAxis = { title: t("η (ratio)"), rangemode: "tozero" };
  const main = () => ({ color: token("accent") });

  const chart = (name, title, figure, more) => (width) =>
    chartPanel({
      name,
      title,
      width,
      ...shared,
      ...more,
      figure: (trends) => ({ revision, ...figure(trends) }),
    });
  const overTime = (name, title, y, traces) =>
    chart(name, title, (trends) => ({ x: window.axis(trends.time), y, traces: traces(trends) }), { window });

  return {
    load: overTime("load-time", t("Load and capacity against time"), loadAxis, (trends) => [
      line(t("Load"), trends.time, trends.load_kn, main()),
      line(t("Lower estimate"), trends.time, trends.lower_kn, { color: token("muted"), dash: "dash" }),
      marks(trends, (row) => [trends.time[row], trends.load_kn[row]]),
    ]),
    eta: overTime("eta-time", t("η against time"), etaAxis, (trends) => [
      line("η", trends.time, trends.eta, main()),
    ]),
    remaining: overTime(
      "remaining-time",
      t("Remaining capacity against time"),
      { title: t("Remaining capacity (kN)"), rangemode: "tozero", zerolinewidth: 2 },
      (trends) => [line(t("Remaining capacity"), trends.time, trends.remaining_kn, main())],
    ),
    displacement: overTime("displacement-time", t("Displacement against time"), movementAxis, (trends) =>
      rig.displacements.map((name, index) =>
        line(name, trends.time, trends.channels[name], seriesStyle(index)),
      ),
    ),
    etaByLoad: chart("eta-load", t("η against load"), (trends) => ({
      x: loadAxis,
      y: etaAxis,
      traces: [
        line("η", trends.load_kn, trends.eta, main()),
        marks(trends, (row) => [trends.load_kn[row], trends.eta[row]]),
      ],
    })),
    loadByStrain: chart("load-strain", t("Load against tendon strain"), (trends) => {
      const strains = rig.strains.map((name) => trends.channels[name]);
      const curves = strains.map((strain, index) =>
        line(String(index + 1), strain, trends.load_kn, { ...seriesStyle(index), width: 1.5 }),
      );
      const slips = marks(trends, (row, tendon) => [strains[tendon - 1]?.[row], trends.load_kn[row]]);
      return { x: strainAxis, y: loadAxis, traces: [...curves, slips] };
    }),
    loadByDisplacement: chart("load-displacement", t("Load against displacement"), (trends) => ({
      x: movementAxis,
      y: loadAxis,
      traces: rig.displacements.map((name, index) =>
        line(name, trends.channels[name], trends.load_kn, seriesStyle(index)),
      ),
    })),
  };
}

/** A triangle for each slip and a cross for each pull-out, with the tendon's number. */
function marks(trends, placeOf) {
  const events = trends.events
    .filter((event) => event.kind === "slip" || event.kind === "pull_out")
    .map((event) => ({ ...event, place: placeOf(event.row, event.tendon) }))
    .filter((event) => event.place.every(isKnown));
  const each = (pick) => events.map(pick);
  const marker = {
    size: 11,
    color: token("critical"),
    symbol: each((event) => (event.kind === "slip" ? "triangle-down" : "x")),
    line: { width: 1, color: token("panel") },
  };
  // A place has room for two labels, and in a chain failure many tendons go at once.
  const isCrowded = (event, earlier) => earlier && Math.abs(event.row - earlier.row) < trends.time.length / 100;
  const labels = {
    mode: "markers+text",
    text: each((event, index) => (isCrowded(event, events[index - 2]) ? "" : String(event.tendon ?? ""))),
    textposition: each((_, index) => (index % 2 ? "bottom right" : "top left")), // or 9 beside 1 reads 91
    textfont: { color: token("ink") },
    cliponaxis: false,
    hoverinfo: "text",
    hovertext: each((event) =>
      plainLabel(`${eventName(event.kind)} · ${partOf(event)} · ${fixed(event.slip_mm, 2, "mm")}`),
    ),
  };
  return (
    events.length > 0 &&
    dots(
      t("Slip"),
      each(({ place }) => place[0]),
      each(({ place }) => place[1]),
      marker,
      labels,
    )
  );
}
