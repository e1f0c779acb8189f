// Views describe the page, and `patch` changes only what differs, so focus, selections and typed text
// outlive an update. Strings only ever become text nodes: nothing here parses HTML.

const SVG = "http://www.w3.org/2000/svg";
const PROPERTIES = new Set(["value", "checked", "chart"]);
const described = new WeakMap();

/** `h("td.number", { title }, ...children)`. Attributes may be left out; empty children are skipped. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  const attributes = isAttributes(rest[0]) ? rest.shift() : {};
  const className = [...classes, attributes.class].filter(Boolean).join(" ") || null;
  const key = `${tag} ${attributes.key ?? classes[0] ?? ""}`;
  return {
    described: true,
    tag,
    key,
    attributes: { ...attributes, key: null, class: className },
    children: rest,
  };
}

function isAttributes(value) {
  return value?.constructor === Object && !value.described;
}

export function patch(parent, ...children) {
  const focused = document.activeElement;
  patchChildren(parent, children);
  // Moving a row up a list takes the focus from it.
  if (focused !== document.activeElement && focused?.isConnected) focused.focus({ preventScroll: true });
}

function patchChildren(parent, children) {
  const wanted = children.flat(Infinity).filter((child) => child || child === 0);
  const spare = new Map();
  for (const node of parent.childNodes) {
    const key = described.get(node)?.key;
    if (!spare.has(key)) spare.set(key, []);
    spare.get(key).push(node);
  }
  const nodes = wanted.map((child) => update(spare.get(child.key)?.shift() ?? create(parent, child), child));
  for (const node of [...spare.values()].flat()) node.remove();
  let next = parent.firstChild;
  for (const node of nodes) {
    if (node === next) next = next.nextSibling;
    else parent.insertBefore(node, next);
  }
}

function create(parent, child) {
  if (!child.described) return document.createTextNode("");
  const drawing = child.tag === "svg" || parent.namespaceURI === SVG;
  return drawing ? document.createElementNS(SVG, child.tag) : document.createElement(child.tag);
}

function update(node, child) {
  if (!child.described) {
    if (node.data !== String(child)) node.data = child;
    return node;
  }
  const before = described.get(node)?.attributes ?? {};
  described.set(node, child);
  if (!child.tag.includes("-")) patchChildren(node, child.children); // a custom element fills itself
  for (const name of Object.keys({ ...before, ...child.attributes })) {
    if (child.attributes[name] !== before[name]) setAttribute(node, name, child.attributes[name]);
  }
  return node;
}

function setAttribute(node, name, value) {
  // Writing a value back while it is being typed would break off a Chinese input method.
  if (name === "value" && node.value === value && node.localName !== "option") return;
  if (name.startsWith("on") || PROPERTIES.has(name)) node[name] = value ?? "";
  else if (value === null || value === undefined || value === false) node.removeAttribute(name);
  else node.setAttribute(name, value === true ? "" : value);
}
