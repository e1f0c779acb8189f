// Data that is too large for the live stream. A view asks for it on every draw, and gets what is at hand.

import { redraw, state } from "./state.js";

const SHARE_OF_TIME = 0.15;
const FORGET_MS = 60_000;
const entries = new Map();

/**
 * `{ data, error }` of `load()`, loaded again after `everyMs`, and at once when `variant` changes.
 * Until then the data of the last variant stays, so that a chart does not blink; another `name` starts empty.
 */
export function polled(name, variant, everyMs, load) {
  const now = Date.now();
  for (const [other, { asked }] of entries)
    if (now - asked > FORGET_MS && other !== name) entries.delete(other);
  if (!entries.has(name)) entries.set(name, { data: null, error: null, due: 0 });
  const entry = Object.assign(entries.get(name), { asked: now });
  const wanted = JSON.stringify(variant);
  if (!entry.loading && !state.lost && !document.hidden && (now >= entry.due || wanted !== entry.variant)) {
    Object.assign(entry, { loading: true, variant: wanted });
    load()
      .then((data) => Object.assign(entry, { data, error: null }))
      .catch((error) => Object.assign(entry, { error: error.message }))
      .then(() => {
        const pause = Math.max(everyMs, (Date.now() - now) / SHARE_OF_TIME);
        Object.assign(entry, { loading: false, due: Date.now() + pause });
        redraw();
      });
  }
  return entry;
}

/** After an action, whose effect should show at once. */
export function pollAgain() {
  for (const entry of entries.values()) entry.variant = null;
  redraw();
}
