// Zeroing channels and re-seating dials. `channels` are as /api/v1/channels describes them.

import { reading } from "../core/format.js";
import { t } from "../core/text.js";
import { personField } from "./fields.js";
import { ask } from "./form.js";

function channelsField(channels, chosen) {
  const options = Object.entries(channels).map(([name, { value, unit }]) => [
    name,
    `${name}: ${reading(value, unit)}`,
  ]);
  return {
    name: "channels",
    label: t("Channels"),
    kind: "checks",
    compact: true,
    required: true,
    options,
    value: chosen,
  };
}

const only = (channels, keep) =>
  Object.fromEntries(Object.entries(channels).filter(([, channel]) => keep(channel)));

export const canBeZeroed = (channel) => ["kN", "mm", "µε", "MPa"].includes(channel.unit);
export const isDial = (channel) => channel.unit === "mm";

export async function zero(channels) {
  const offered = only(channels, canBeZeroed);
  const readable = only(offered, (channel) => channel.quality === "good");
  const first = await ask({
    title: t("Zero channels"),
    text: t("The chosen channels read zero from now on. Their raw readings are kept."),
    fields: [channelsField(offered, Object.keys(readable)), personField()],
    confirm: t("Zero"),
    submit: (values, send) =>
      send("/api/v1/zero", values).catch((error) =>
        error.status === 409 ? "loaded" : Promise.reject(error),
      ),
  });
  if (first?.result !== "loaded") return;
  await ask({
    title: t("The anchor is under load"),
    text: t(
      "Zeroing now hides the load that it carries: forces would read too low, and the remaining capacity too high.",
    ),
    confirm: t("Zero under load"),
    grave: true,
    submit: (_, send) => send("/api/v1/zero", { ...first.values, under_load: true }),
  });
}

/** Goes straight to the second step if a dial was left in the middle of it. */
export async function reseat(channels) {
  const dials = only(channels, isDial);
  let moving = Object.keys(only(dials, (dial) => dial.reseating));
  if (!moving.length) {
    const begun = await ask({
      title: t("Re-seat a dial: step 1 of 2"),
      text: t(
        "Do not touch the dial yet. Its present reading is kept, and it carries on from there afterwards.",
      ),
      fields: [
        channelsField(dials, Object.keys(dials).length === 1 ? Object.keys(dials) : []),
        personField(),
      ],
      confirm: t("Keep the reading"),
      submit: (values, send) => send("/api/v1/reseat", { ...values, phase: "begin" }),
    });
    if (!begun) return;
    moving = begun.values.channels;
  }
  await ask({
    title: t("Re-seat a dial: step 2 of 2"),
    text: t("Now move {dials}. Finish when it is fixed and its reading is steady.", {
      dials: moving.join(", "),
    }),
    fields: [personField()],
    confirm: t("Finish re-seating"),
    cancel: t("Finish later"),
    submit: (values, send) => send("/api/v1/reseat", { ...values, channels: moving, phase: "end" }),
  });
}
