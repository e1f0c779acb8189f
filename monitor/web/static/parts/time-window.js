// The stretch of time that a view's charts show: a preset that follows the clock, or a fixed zoom.

import { h } from "../core/dom.js";
import { duration, withoutZone } from "../core/format.js";
import { redraw, state } from "../core/state.js";
import { t } from "../core/text.js";
import { button, segments } from "./basics.js";

// Zooms are kept as the site's wall time, counted as if it were UTC; the service applies the zone.
const toNumber = (time) => Date.parse(`${fullTime(withoutZone(time).replace(" ", "T"))}Z`);
const fullTime = (time) => time + "0000-01-01T00:00:00".slice(time.length);
const toText = (number) => new Date(number).toISOString().slice(0, -1);
const SHORTEST_MS = 100;
const LATEST = Date.UTC(2200, 0);

const windows = new Map();

/** `presets` are lengths in seconds. Each `name` keeps its own window. */
export function windowOf(name, presets) {
  if (!windows.has(name)) windows.set(name, new TimeWindow(presets));
  return windows.get(name);
}

class TimeWindow {
  #presets;
  #zoom = null;
  #extent = null;
  preset = "all";
  /** Changes with every choice of the reader's, and not with the clock. */
  revision = 1;

  constructor(presets) {
    this.#presets = presets;
  }

  get zoomed() {
    return this.#zoom?.map(toText);
  }

  /** `from` and `to` for the service. `since` is where "all" begins. */
  query(since) {
    if (this.#zoom) return { from: this.zoomed[0], to: this.zoomed[1] };
    if (this.preset === "all") return { from: since };
    return { from: new Date(Date.parse(state.live.health.time) - 1000 * this.preset).toISOString() };
  }

  /** Charts say what they hold, which is what the zoom buttons start from. */
  axis(times) {
    if (times.length) this.#extent = [times[0], times.at(-1)].map(toNumber);
    const title = t("Time ({zone})", { zone: state.site.timezone });
    return { title, type: "date", ...(this.#zoom ? { range: this.zoomed } : { autorange: true }) };
  }

  zoom(range) {
    const [from, to] = range.map(toNumber);
    this.#move(from, to);
  }

  unzoom(preset = this.preset) {
    this.preset = preset;
    this.#show(null);
  }

  #move(from, to) {
    if (to - from >= SHORTEST_MS) this.#show([Math.max(from, 0), Math.min(to, LATEST)]);
  }

  #show(zoom) {
    this.#zoom = zoom;
    this.revision += 1;
    redraw();
  }

  /** Moves each end by a share of the window's length. */
  #step(early, late) {
    const [from, to] = this.#zoom ?? this.#extent ?? [0, 0];
    this.#move(from + early * (to - from), to + late * (to - from));
  }

  controls(allLabel) {
    const options = [
      ...this.#presets.map((seconds) => [seconds, duration(seconds)]),
      ["all", allLabel ?? t("All")],
    ];
    const step = (sign, label, ...shares) =>
      button(sign, () => this.#step(...shares), { title: label, "aria-label": label });
    return [
      segments(t("Time span"), options, this.#zoom ? null : this.preset, (preset) => this.unzoom(preset)),
      h(
        "div.segments",
        step("‹", t("Earlier"), -0.5, -0.5),
        step("+", t("Zoom in"), 1 / 3, -1 / 3),
        step("−", t("Zoom out"), -1, 1),
        step("›", t("Later"), 0.5, 0.5),
      ),
    ];
  }
}
