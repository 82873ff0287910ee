// @ts-check
// A row of links and buttons that frames keep up to date: the trail, and what can be done with a selection.
import { element } from "./common.js";
import { withChanges } from "./live/address.js";
import { hub } from "./live/hub.js";

/** @typedef {{label: string, detail?: string, current?: boolean, href?: string, settings?: import("./live/address.js").Changes}} Item */

/**
 * @param {HTMLElement} host
 * @param {{data: {label: string, items: Item[], follows: string[]}}} component
 */
export default function (host, { data }) {
  host.replaceChildren();
  if (!data.items.length) return;
  const row = Object.assign(element(host, "nav"), { ariaLabel: data.label });
  for (const { label, detail, current, href, settings } of data.items) {
    const item = element(row, href ? "a" : settings ? "button" : "span");
    element(item, "b", "", label);
    if (detail) element(item, "span", "", detail).title = detail;
    if (current) item.ariaCurrent = "step";
    if (settings) item.onclick = () => hub.change(settings);
    if (href) link(item, href, data.follows);
  }
}

/**
 * A plain click follows it without a reload.
 * @param {HTMLAnchorElement} anchor
 * @param {string} href
 * @param {string[]} follows Settings to take from the address, where a slider may be ahead of the last frame.
 */
export function link(anchor, href, follows = []) {
  anchor.href = href;
  anchor.onclick = (event) => {
    if (event.ctrlKey || event.metaKey || event.shiftKey) return;
    event.preventDefault();
    const now = new URLSearchParams(location.search);
    const newest = follows.filter((name) => now.has(name)).map((name) => [name, now.getAll(name)]);
    anchor.search = withChanges(anchor.search, Object.fromEntries(newest));
    hub.go(anchor.pathname + anchor.search);
  };
}
