// All that the screen knows. Whoever changes it calls `redraw`.

export const state = {
  /** From /api/v1/site. */
  site: null,
  /** The newest event of /screen/live. */
  live: null,
  /** While the stream is broken: since when, and the service's refusal if it gave one. */
  lost: null,
  /** The anchor that the anchor views show. */
  anchor: null,
};

export const isOperator = () => state.site.role === "operator";
export const rigOf = (anchor) => state.site.anchors[anchor];

let draw;
let waiting = false;

export function drawWith(painter) {
  draw = painter;
}

export function redraw() {
  if (waiting) return;
  waiting = true;
  queueMicrotask(() => {
    waiting = false;
    draw();
  });
}

/** A view's own choices, such as a filter. `choices.set({ … })` changes them and redraws. */
export function viewChoices(initial) {
  return {
    ...initial,
    set(changes) {
      Object.assign(this, changes);
      redraw();
    },
  };
}
