// @ts-check
// Back undoes one deliberate change. Streamlit adds an entry whenever it writes the address, which it may do
// twice for one click (the screen, then its settings) or for none (a correction). Only the first one counts.

const push = history.pushState.bind(history);
let acted = false;

/** @param {string} url */
export function addEntry(url) {
  acted = false;
  push({}, "", url);
}

for (const type of ["pointerdown", "keydown", "click", "change", "drop"]) addEventListener(type, () => (acted = true), { capture: true });
addEventListener("popstate", (event) => event.isTrusted && (acted = false));

history.pushState = (state, title, url) => {
  if (new URL(url ?? "", location.href).href === location.href) return;
  if (acted) addEntry(String(url));
  else history.replaceState(state, title, url);
};
