// A Plotly chart that is drawn only while it is in sight, and never under the reader's hand.

import { h } from "../core/dom.js";
import { theme } from "../core/preferences.js";
import { state } from "../core/state.js";
import { language, t } from "../core/text.js";
import { button, empty, panel } from "./basics.js";
import { CONFIG, layoutOf } from "./figures.js";

let plotly = null;
let queue = Promise.resolve();
let pressed = null;

addEventListener("pointerdown", (event) => (pressed = event.target.closest?.("live-chart")), true);
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => (pressed = null), true);

/** It is large, so the numbers do not wait for it. */
function loadPlotly() {
  plotly ??= new Promise((resolve) => {
    const script = Object.assign(document.createElement("script"), { src: "/static/plotly.js" });
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      plotly = null;
      script.remove();
      resolve(null);
    };
    document.head.append(script);
  });
  return plotly;
}

class LiveChart extends HTMLElement {
  #wanted;
  #drawn = [];
  #queued = false;
  #inSight = false;
  #sight = new IntersectionObserver((entries) => {
    this.#inSight = entries.at(-1).isIntersecting;
    this.#schedule();
  });

  connectedCallback() {
    this.#sight.observe(this);
  }

  disconnectedCallback() {
    this.#sight.disconnect();
    queueMicrotask(() => this.isConnected || window.Plotly?.purge(this));
  }

  set chart(wanted) {
    this.#wanted = wanted;
    this.#schedule();
  }

  resetZoom() {
    window.Plotly.relayout(this, { "xaxis.autorange": true, "yaxis.autorange": true });
  }

  #schedule() {
    if (this.#queued || !this.#inSight || document.hidden || (state.lost && !window.Plotly)) return;
    this.#queued = true;
    loadPlotly().then((Plotly) => {
      queue = queue.then(() => this.#draw(Plotly)).catch(console.error);
    });
  }

  async #draw(Plotly) {
    this.#queued = false;
    const { data, variant, figure } = this.#wanted;
    const inputs = [data, variant, language, theme(), this.clientWidth];
    const same = inputs.every((input, index) => input === this.#drawn[index]);
    if (!Plotly || !this.isConnected || pressed === this || same) return;
    const began = performance.now();
    const first = !this.#drawn.length;
    this.#drawn = inputs;
    const { traces, ...axes } = figure(data);
    const size = { width: this.clientWidth, height: this.clientHeight };
    await Plotly.react(this, traces.flat(Infinity).filter(Boolean), { ...layoutOf(axes), ...size }, CONFIG);
    if (first) this.on("plotly_relayout", (change) => this.#zoomed(change));
    // On a slow computer, clicks and numbers keep half of the time.
    if (!first) await new Promise((resolve) => setTimeout(resolve, performance.now() - began));
  }

  #zoomed(change) {
    const range = change["xaxis.range"] ?? [change["xaxis.range[0]"], change["xaxis.range[1]"]];
    if (this.#wanted.window && range[0]) this.#wanted.window.zoom(range);
    else if (change["xaxis.autorange"]) this.#wanted.window?.unzoom();
    this.toggleAttribute(
      "zoomed",
      Object.keys(change).some((key) => /\.range/.test(key)) && !this.#wanted.window,
    );
  }
}

customElements.define("live-chart", LiveChart);

/**
 * `figure(data)` gives `{ traces, x, y, … }`, and is called again when `data` or `variant` is another.
 * With no `data`, `missing` says why. A chart against time passes its `window`, which a zoom then moves.
 */
export function chartPanel({ name, title, width = 4, tools, missing, ...chart }) {
  const reset = (event) => event.target.closest(".panel").querySelector("live-chart").resetZoom();
  // Under another title it is another chart, so the old curves never stand under the new heading.
  return panel(
    { name, title, width, tools },
    chart.data
      ? h("live-chart", { key: title, chart, role: "img", "aria-label": title })
      : empty(missing ?? t("Loading…")),
    chart.data && button(t("Reset zoom"), reset, { class: "unzoom" }),
  );
}
