// Every anchor in a line, the worst first.

import { h } from "../core/dom.js";
import { byName, fixed, isKnown, percent, recent } from "../core/format.js";
import { linkTo } from "../core/route.js";
import { state, viewChoices } from "../core/state.js";
import { t } from "../core/text.js";
import { awaitsSomeone } from "../parts/banners.js";
import { badge, empty, explained, matches, meter, panel, search, segments, table } from "../parts/basics.js";
import { gravest, levelName, toneOfUse } from "../parts/words.js";

const ORDER = ["critical", "warning", "notice", "idle", "ok"];
const choices = viewChoices({ filter: "", troubled: false });

function conditionOf(line, alarms) {
  const level = gravest(alarms.filter((alarm) => alarm.state !== "shelved"));
  const silent = line.load_kn === null && line.displacement_mm === null;
  const conditions = [
    [line.pulled_out, "critical", t("Pulled out")],
    [level === "critical" || level === "warning", level, levelName(level)],
    [toneOfUse(line.used), toneOfUse(line.used), t("Little capacity left")],
    [line.recomputing, "idle", t("Recomputing")],
    [line.stale, "warning", t("Stale")],
    [silent, line.time ? "warning" : "idle", t("No reading")],
    [line.degraded, "warning", t("Degraded")],
    [level, level, levelName(level)],
    [true, "ok", t("Normal")],
  ];
  const [, tone, label] = conditions.find(([holds]) => holds);
  return { tone, label };
}

function lines() {
  const described = Object.entries(state.live.overview).map(([name, figures]) => {
    const alarms = state.live.alarms.filter((alarm) => alarm.anchor === name);
    const line = {
      ...figures,
      used: isKnown(figures.remaining_kn) ? figures.load_kn / figures.lower_kn : null,
    };
    return { ...line, name, alarms, ...conditionOf(line, alarms) };
  });
  // By tenths, so that noise does not shuffle the rows.
  const tenth = (line) => Math.floor(10 * (line.used ?? 0));
  return described.sort(
    (a, b) => ORDER.indexOf(a.tone) - ORDER.indexOf(b.tone) || tenth(b) - tenth(a) || byName(a.name, b.name),
  );
}

function alarmsOf({ alarms }) {
  const waiting = alarms.filter(awaitsSomeone).length;
  const titles = [...new Set(alarms.map((alarm) => alarm.title))];
  const text = titles.slice(0, 2).join(" · ") + (titles.length > 2 ? " …" : "");
  return (
    text &&
    h(
      "a",
      { href: linkTo("alarms") },
      text,
      waiting > 0 && ` (${t("{count} not acknowledged", { count: waiting })})`,
    )
  );
}

function columns() {
  const figure = (title, key, decimals) => ({
    title,
    number: true,
    cell: (line) =>
      h(
        "span.value",
        explained(line, key, (value) => fixed(value, decimals)),
      ),
  });
  const used = (line) =>
    isKnown(line.used) && h("span.used", meter(line.used, toneOfUse(line.used)), percent(line.used));
  return [
    { title: t("Anchor"), cell: (line) => h("a.name", { href: linkTo(null, line.name) }, line.name) },
    { title: t("State"), cell: (line) => badge(line.tone, line.label) },
    figure(t("Load (kN)"), "load_kn", 1),
    figure(t("Remaining capacity (kN)"), "remaining_kn", 0),
    { title: t("Capacity used"), cell: used },
    figure("η", "eta", 3),
    figure(t("Displacement (mm)"), "displacement_mm", 2),
    { title: t("Last reading"), cell: (line) => recent(line.time, state.live.health.time) },
    { title: t("Alarms"), wide: true, cell: alarmsOf },
  ];
}

function draw() {
  const all = lines();
  const shown = all.filter(
    (line) => matches(choices, line.name) && !(choices.troubled && line.tone === "ok"),
  );
  const counts = ORDER.map((tone) => {
    const count = all.filter((line) => line.tone === tone).length;
    const label = levelName(tone) ?? (tone === "ok" ? t("Normal") : t("Waiting"));
    return count > 0 && badge(tone, `${label} ${count}`);
  });
  const which = [
    [false, t("All")],
    [true, t("Needing attention")],
  ];
  const tools = [
    segments(t("Anchors"), which, choices.troubled, (troubled) => choices.set({ troubled })),
    search(t("Find an anchor"), choices),
  ];
  const rowOf = (line) => ({ key: line.name, class: (line.stale || line.recomputing) && "stale" });
  return panel(
    { name: "overview", title: [t("Anchors"), h("span.counts", counts)], tools },
    shown.length ? table(columns(), shown, rowOf) : empty(t("Nothing matches.")),
  );
}

export default { name: "overview", title: () => t("Overview"), draw };
