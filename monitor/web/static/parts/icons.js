// Each level has a shape of its own, so that none rests on colour.

import { h } from "../core/dom.js";

const SPEAKER = "M3 9v6h4l5 4V5L7 9z";
const PATHS = {
  critical: "M8 2h8l6 6v8l-6 6H8l-6-6V8zM12 7v6M12 17v.1",
  warning: "M12 3l10.5 18h-21zM12 10v4.5M12 18v.1",
  notice: "M12 2a10 10 0 100 20 10 10 0 000-20zM12 11v6M12 7v.1",
  ok: "M4 13l5 5L20 6",
  idle: "M12 3a9 9 0 100 18 9 9 0 000-18zM12 7v5l3 2",
  sound: `${SPEAKER}M16 9q2 3 0 6M19 6q4 6 0 12`,
  silent: `${SPEAKER}M16 9l6 6M22 9l-6 6`,
  theme: "M12 3a9 9 0 100 18 9 9 0 000-18zM12 3v18M15 4v16M18 6v12",
};

export const icon = (name) =>
  h("svg.icon", { viewBox: "0 0 24 24", "aria-hidden": "true" }, h("path", { d: PATHS[name] }));
