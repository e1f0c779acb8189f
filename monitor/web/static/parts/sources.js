// The folders, sites and gateways that readings come from.

import { duration, isKnown } from "../core/format.js";
import { t } from "../core/text.js";
import { badge, facts, failure, flags, hint, panel } from "./basics.js";
import { linkState } from "./words.js";

export const lastHeard = (seconds) =>
  isKnown(seconds) ? t("{time} ago", { time: duration(Math.round(seconds)) }) : t("Never");

export function sourcePanel([name, source]) {
  const kinds = { folder: t("Watched folder"), site: t("Site"), json: t("Gateway") };
  const standing = source.state === "down" ? ["critical", t("Silent")] : linkState(source.state);
  const faults = new Set([source.error, ...source.problems].filter(Boolean));
  return panel(
    { name: `source ${name}`, title: [name, badge(...standing)], width: 6 },
    [...faults].map(failure),
    facts(
      [t("Kind of source"), kinds[source.kind]],
      [t("Last heard"), lastHeard(source.age_s)],
      [t("Counts as silent after"), duration(source.silent_after_s)],
      [t("Rows since the start"), source.rows],
      source.kind === "site" && [t("Polls still to come"), source.backlog],
      source.refused > 0 && [t("Refused messages"), source.refused],
    ),
    hint(source.refusal),
    flags(source.notes),
  );
}
