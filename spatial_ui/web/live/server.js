// @ts-check
// Requests to the server's frame routes, and the floating bar that tells of their progress.
import { element } from "../common.js";

/** @import { Frame } from "./stage.js" */

/** The screen failed, which asking again will not mend. */
export const BROKEN = { parts: {}, shape: "broken", refusal: "", corrected: {} };

/** A cache that a whole class shares is more likely to hold single frames than any set of them. */
export let behindCache = false;

/**
 * @param {string} url
 * @param {AbortSignal} signal
 * @param {boolean} ahead
 * @returns {Promise<(import("./line.js").Answer<Frame> | null)[] | null>} One for each stop that the address names, if there was time for it.
 */
export async function fetchFrames(url, signal, ahead) {
  // The browser's cache would make a request wait for the same one sent ahead. The line has its own.
  const response = await fetch(url, { signal, cache: "no-store", headers: ahead ? { "Spillover-Ahead": "1" } : {} });
  if ([400, 414, 500].includes(response.status)) return [{ frame: BROKEN, bytes: 0, milliseconds: Infinity }];
  if (response.status !== 200) return null;
  behindCache = response.headers.has("Spillover-Cache");
  const costs = (response.headers.get("Spillover-Milliseconds") ?? "").split(",");
  return (await response.text()).split("\n").map((text, i) => (text ? { frame: JSON.parse(text), bytes: text.length, milliseconds: Number(costs[i]) } : null));
}

/**
 * @param {string} url
 * @returns {Promise<[number, string] | null>} The share that is done and its words, if the work is in hand.
 */
export async function fetchProgress(url) {
  const response = await fetch(url, { cache: "no-store", signal: AbortSignal.timeout(3000) });
  return response.ok ? response.json() : null;
}

/** @type {HTMLElement | null} */
let bar = null;

/**
 * @param {string | null} words Null takes the bar away.
 * @param {number} [share]
 */
export function showProgress(words, share) {
  if (words === null) {
    bar?.remove();
    bar = null;
    return;
  }
  bar ??= element(document.body, "div", "so-progress");
  const box = /** @type {HTMLElement} */ (bar);
  box.role = "status";
  box.textContent = words;
  if (share !== undefined) element(box, "progress").value = share;
}
