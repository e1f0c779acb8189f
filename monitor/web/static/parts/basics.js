// The components that every view is made of. A tone is "ok", "idle", "notice", "warning" or "critical".

import { h } from "../core/dom.js";
import { isKnown, UNKNOWN } from "../core/format.js";
import { isOperator, state } from "../core/state.js";
import { t } from "../core/text.js";
import { icon } from "./icons.js";

/** `width` is in twelfths of a wide screen. */
export function panel({ name, title, width = 12, tools, tone }, ...content) {
  return h(
    "section.panel",
    { key: name, class: `width-${width} ${tone ?? ""}`, "data-panel": name },
    (title || tools) && h("header", h("h2", title), tools && h("div.tools", tools)),
    content,
  );
}

export const badge = (tone, label, title) => h("span.badge", { class: tone, title }, icon(tone), label);
export const empty = (text) => h("p.empty", text);
export const hint = (text) => text && h("p.hint", text);
export const failure = (text) => text && h("p.fault", { role: "alert" }, text);
export const flags = (sentences) => sentences.map((sentence) => h("p.flag", icon("notice"), t(sentence)));
export const button = (label, onclick, attributes) =>
  h("button", { type: "button", onclick, ...attributes }, label);

/** A button that changes something: a viewer does not see it, and it waits while the link is down. */
export function action(label, onclick, attributes) {
  return isOperator() && button(label, onclick, { key: label, disabled: Boolean(state.lost), ...attributes });
}

/** `source[key]` as `format` writes it, or a dash that gives the reason when pointed at or tapped. */
export function explained(source, key, format) {
  if (isKnown(source[key])) return format(source[key]);
  const reason = t(source.reasons?.[key]);
  return reason
    ? h("span.unknown", { tabindex: 0, "data-reason": reason, "aria-label": reason }, UNKNOWN)
    : UNKNOWN;
}

/** A number to be read from across the room, or the reason why there is none. */
export function readout(source, key, format, unit) {
  const known = isKnown(source[key]);
  return h(
    "div.readout",
    { class: !known && "missing" },
    h("output", { "aria-live": "off" }, known ? format(source[key]) : UNKNOWN),
    known ? h("span.unit", unit) : h("span.reason", t(source.reasons?.[key])),
  );
}

/** Pairs of a label and a value; a pair may be left empty. */
export function facts(...pairs) {
  return h(
    "dl.facts",
    pairs.filter(Boolean).map(([label, value]) => h("div", h("dt", label), h("dd", value))),
  );
}

/**
 * Each column is `{ title, cell(row, index), number, wide }`. On a phone a row becomes a card, in which a
 * `wide` column has a line of its own.
 */
export function table(columns, rows, attributesOf = () => ({})) {
  const shown = columns.filter(Boolean);
  const kind = (column) => (column.number ? "number" : column.wide && "wide");
  const cells = (row, index) =>
    shown.map((column) =>
      h("td", { class: kind(column), "data-title": column.title }, column.cell(row, index)),
    );
  return h(
    "div.table",
    h(
      "table",
      h(
        "thead",
        h(
          "tr",
          shown.map((column) => h("th", { scope: "col", class: kind(column) }, column.title)),
        ),
      ),
      h(
        "tbody",
        rows.map((row, index) => h("tr", attributesOf(row, index), cells(row, index))),
      ),
    ),
  );
}

/** `options` are pairs of a value and its label. */
export function segments(label, options, chosen, choose) {
  const one = ([value, text]) =>
    button(text, () => choose(value), { "aria-pressed": String(value === chosen) });
  return h("div.segments", { role: "group", "aria-label": label }, options.map(one));
}

export function select(attributes, options) {
  return h(
    "select",
    attributes,
    options.map(([value, label]) => h("option", { key: value, value }, label)),
  );
}

export function search(label, choices) {
  const oninput = (event) => choices.set({ filter: event.target.value });
  return h("input.search", {
    type: "search",
    placeholder: label,
    "aria-label": label,
    value: choices.filter,
    oninput,
  });
}

export const matches = (choices, ...texts) =>
  texts.some((text) => text?.toLowerCase().includes(choices.filter.trim().toLowerCase()));

export function meter(share, tone) {
  const width = `width: ${(100 * Math.min(Math.max(share ?? 0, 0), 1)).toFixed(1)}%`;
  return h("span.meter", { class: tone }, h("span", { style: width }));
}
