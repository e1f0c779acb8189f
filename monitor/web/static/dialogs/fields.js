// The fields of a form: `{ name, label, kind, value, required, hint, options, remembered }`, where kind is
// "text" (the default), "long", "number", "time", "choice" or "checks". `check(value)` gives a fault,
// `folded` is the heading under which the field is tucked away, and `slot` parts fields of one name.

import { h } from "../core/dom.js";
import { t } from "../core/text.js";
import { button, select } from "../parts/basics.js";

export const personField = () => ({
  name: "name",
  label: t("Your name"),
  required: true,
  remembered: "person",
});
export const commentField = () => ({ name: "comment", label: t("Comment"), kind: "long" });

/** Chinese keyboards give full-width digits and full stops. */
function toNumber(text) {
  const plain = String(text).normalize("NFKC").trim().replace("。", ".").replace("−", "-");
  return /^[+-]?(\d+\.?\d*|\.\d+)$/.test(plain) ? Number(plain) : NaN;
}

const isBlank = (typed) => (Array.isArray(typed) ? !typed.length : !String(typed).trim());

export function valueOf(field, typed) {
  if (field.kind === "number") return isBlank(typed) ? null : toNumber(typed);
  return ["choice", "checks"].includes(field.kind) ? typed : typed.trim();
}

export function faultOf(field, typed) {
  if (isBlank(typed)) {
    return field.required && (field.kind === "checks" ? t("Choose at least one.") : t("Fill this in."));
  }
  if (field.kind === "number" && Number.isNaN(toNumber(typed))) return t("Write a number, such as 12.5.");
  return field.check?.(valueOf(field, typed));
}

export function control(field, typed, change, fault) {
  if (field.kind === "checks") return checks(field, typed, change);
  const id = `field-${field.name}`;
  const oninput = (event) => change(event.target.value);
  const shared = {
    id,
    oninput,
    "aria-required": field.required && "true",
    "aria-invalid": fault ? "true" : null,
    value: String(typed),
  };
  const kinds = {
    text: () => h("input", { ...shared, type: "text", maxlength: 100 }),
    long: () => h("textarea", { ...shared, rows: 2, maxlength: 2000 }),
    number: () =>
      h("input", {
        ...shared,
        type: "text",
        inputmode: field.signed ? null : "decimal",
        autocomplete: "off",
      }),
    time: () => h("input", { ...shared, type: "datetime-local", step: 1 }),
    choice: () => select(shared, field.options),
  };
  return [h("label", { for: id }, field.label), kinds[field.kind ?? "text"]()];
}

function checks(field, chosen, change) {
  const all = field.options.map(([value]) => value);
  const toggle = (value) => change(all.filter((other) => chosen.includes(other) !== (other === value)));
  const option = ([value, label]) =>
    h(
      "label.check",
      h("input", { type: "checkbox", checked: chosen.includes(value), onchange: () => toggle(value) }),
      label,
    );
  const whole = chosen.length === all.length;
  const everything = button(whole ? t("Choose none") : t("Choose all"), () => change(whole ? [] : all), {
    class: "quiet",
  });
  return h(
    "fieldset",
    h("legend", field.label, all.length > 2 && everything),
    h("div.checks", { class: field.compact && "compact" }, field.options.map(option)),
  );
}
