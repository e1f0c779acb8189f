// The address holds the view and the anchor, so that both can be bookmarked: #/creep?anchor=G1

import { address } from "./api.js";

export function route() {
  const [view, query] = location.hash.replace(/^#\/?/, "").split("?");
  return { view, anchor: new URLSearchParams(query).get("anchor") };
}

/** With no view, the one that suits the anchor. */
export const linkTo = (view, anchor) => address(`#/${view ?? ""}`, { anchor });
