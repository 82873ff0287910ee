// @ts-check
// A long selection would make a link that servers refuse. inputs/selection.py reads both shorter forms.

/** @import { Changes } from "./address.js" */

const PLAIN_UP_TO = 600;
const IN_THE_LINK_UP_TO = 4400; // a bit for each of 26,400 rows; nginx takes 8,000 characters in all

/**
 * "b" and one bit for each row, in URL-safe Base64.
 * @param {string} runs Row numbers as in 3.7-12.40, ascending.
 */
export function asBits(runs) {
  const spans = runs.split(".").map((run) => run.split("-").map(Number));
  const bytes = new Uint8Array((Math.max(...spans[spans.length - 1]) >> 3) + 1);
  for (const [first, last = first] of spans) {
    for (let row = first; row <= last; row++) bytes[row >> 3] |= 128 >> row % 8;
  }
  const text = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return `b${text.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/**
 * @param {Changes} changes
 * @param {string} base
 * @returns {Promise<Changes>}
 */
export async function shortened(changes, base) {
  const runs = String(changes.sel ?? "");
  if (runs.length <= PLAIN_UP_TO) return changes;
  const bits = asBits(runs);
  const sel = bits.length < runs.length ? bits : runs;
  if (sel.length <= IN_THE_LINK_UP_TO) return { ...changes, sel };
  const response = await fetch(`${base}selection`, { method: "POST", body: bits, headers: { "Content-Type": "application/x-spillover-selection" } }).catch(() => null);
  return { ...changes, sel: response?.ok ? await response.text() : sel };
}
