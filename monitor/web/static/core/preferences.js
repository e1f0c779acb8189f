// What this browser remembers. Some refuse storage; a choice then lasts until the page is closed.

const chosen = new Map();

export function preference(name) {
  try {
    return chosen.get(name) ?? localStorage.getItem(`anchorwatch.${name}`);
  } catch {
    return null;
  }
}

export function prefer(name, value) {
  chosen.set(name, value);
  try {
    localStorage.setItem(`anchorwatch.${name}`, value);
  } catch {
    // kept in `chosen`
  }
}

export function theme() {
  return preference("theme") ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
}

export function applyTheme() {
  const root = document.documentElement;
  if (root.dataset.theme !== theme()) root.dataset.theme = theme();
}
