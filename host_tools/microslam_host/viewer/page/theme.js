// Light or dark: as the system has it, until the button is pressed.

import { byId } from "./dom.js";

const root = document.documentElement;
const system = matchMedia("(prefers-color-scheme: dark)");
const known = new Map();

/** A colour of theme.css, by name. */
export function colour(name, opacity = 1) {
  if (!known.has(name)) known.set(name, getComputedStyle(root).getPropertyValue(`--${name}`).trim());
  return known.get(name) + Math.round(opacity * 255).toString(16).padStart(2, "0");
}

export function startTheme(onChange) {
  const usual = () => (system.matches ? "dark" : "light");
  const apply = (theme) => {
    root.dataset.theme = theme;
    known.clear();
    onChange();
  };
  byId("theme").onclick = () => {
    apply(root.dataset.theme === "dark" ? "light" : "dark");
    remembered((storage) => storage.setItem("theme", root.dataset.theme));
  };
  system.onchange = () => apply(usual());
  apply(remembered((storage) => storage.getItem("theme")) ?? usual());
}

/** A browser that blocks cookies throws on any use of its storage. */
function remembered(use) {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
}
