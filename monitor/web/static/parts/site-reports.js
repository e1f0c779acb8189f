// The report on the whole site, and those that the service writes every week or month.

import { address, get } from "../core/api.js";
import { h } from "../core/dom.js";
import { polled } from "../core/polled.js";
import { state } from "../core/state.js";
import { language, t } from "../core/text.js";
import { empty, panel } from "./basics.js";

const REFRESH_MS = 30_000;

export function siteReportLink() {
  const href = address("/api/v1/report", { lang: language });
  return h("a.button", { href, target: "_blank" }, t("Site report"));
}

export function periodicReportsPanel() {
  const { data } = polled("reports", null, REFRESH_MS, () => get("/api/v1/reports"));
  if (!data || !(data.reports.length || state.site.report_every)) return null;
  const link = ({ name }) =>
    h(
      "a.button",
      { key: name, href: `/api/v1/reports/${encodeURIComponent(name)}`, target: "_blank" },
      name.replace(/^site-|\.html$/g, ""),
    );
  return panel(
    { name: "reports", title: t("Periodic reports") },
    data.reports.length ? h("div.tools", data.reports.map(link)) : empty(t("None so far.")),
  );
}
