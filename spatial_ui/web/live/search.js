// @ts-check
// The dialog that searches screens, methods and terms.
import { link } from "../links.js";
import { element } from "../common.js";
import { withChanges } from "./address.js";

/**
 * @param {HTMLElement} host
 * @param {string} base
 */
export function offer(host, base) {
  if (host.querySelector("dialog")) return;
  const dialog = Object.assign(element(host, "dialog", "so-search"), { ariaLabel: "Search" });
  const field = Object.assign(element(dialog, "input"), { type: "search", placeholder: "A screen, a method or a term", ariaLabel: "Search" });
  const list = Object.assign(element(dialog, "div"), { ariaLive: "polite" });
  let searched = Promise.resolve();
  const search = async () => {
    const asked = field.value;
    const url = `${base}search/${location.pathname.slice(base.length)}?${withChanges(location.search, { _q: asked })}`;
    const found = await fetch(url).then((response) => response.json()).catch(() => null);
    if (asked !== field.value) return;
    list.textContent = !found ? "The server does not answer." : found.length || !asked.trim() ? "" : "Nothing found. Try a shorter word.";
    for (const { kind, title, about, href } of found ?? []) {
      const anchor = element(list, "a");
      element(anchor, "b", "", title);
      element(anchor, "small", "", kind);
      element(anchor, "span", "", about);
      link(anchor, href);
      anchor.addEventListener("click", () => dialog.close());
    }
  };
  field.oninput = () => (searched = search());
  dialog.onkeydown = async (/** @type {KeyboardEvent} */ event) => {
    const stops = [field, ...list.children];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) {
      event.preventDefault();
      stops.at((stops.indexOf(event.target) + step) % stops.length).focus();
    } else if (event.key === "Enter" && event.target === field) {
      await searched;
      list.firstElementChild?.click();
    }
  };
  dialog.onclick = (/** @type {MouseEvent} */ event) => event.target === dialog && dialog.close();
  dialog.onclose = () => dialog.remove();
  dialog.showModal();
}
