// @ts-check
// What the maps and charts of one data set share within the browser: the region under the pointer, and the
// selection while it is being brushed. The server hears of a selection only when the hand lets go.
import { spell } from "../common.js";
import { hub } from "../live/hub.js";

/**
 * @typedef {object} Member
 * @property {() => string | undefined} url The address of its outlines, which tells the data sets apart.
 * @property {(row: number) => void} mark −1 for none.
 * @property {(mask: Uint8Array, done: boolean) => void} [preview] A 1 for each selected row.
 */

/** @type {Set<Member>} */
export const members = new Set();
/** While this is true, a selection that comes from the server is out of date. */
export let brushing = false;
let marked = "";
let due = 0;

// However a brush ends, the server's word counts again.
globalThis.addEventListener?.("pointerup", () => (brushing = false));

/**
 * @param {string} url
 * @param {number} row
 */
export function hover(url, row) {
  if (marked === `${url} ${row}`) return;
  marked = `${url} ${row}`;
  for (const member of members) member.mark(member.url() === url ? row : -1);
}

/**
 * Show a selection in the making. It is worked out once for each picture, however fast the pointer reports.
 * @param {string} url
 * @param {() => Uint8Array} choose
 */
export function brush(url, choose) {
  brushing = true;
  cancelAnimationFrame(due);
  due = requestAnimationFrame(() => show(url, choose(), false));
}

/**
 * @param {string} url
 * @param {Uint8Array} mask
 */
export function select(url, mask) {
  brushing = false;
  cancelAnimationFrame(due);
  show(url, mask, true);
  hub.change({ sel: spell(rowsOf(mask)) });
}

/**
 * @param {string} url
 * @param {Uint8Array} mask
 * @param {boolean} done
 */
function show(url, mask, done) {
  for (const member of members) if (member.url() === url) member.preview?.(mask, done);
}

/** @param {Uint8Array} mask */
export function rowsOf(mask) {
  const rows = [];
  for (let row = 0; row < mask.length; row++) if (mask[row]) rows.push(row);
  return rows;
}

/**
 * @param {Iterable<number>} rows
 * @param {number} n
 */
export function maskOf(rows, n) {
  const mask = new Uint8Array(n);
  for (const row of rows) mask[row] = 1;
  return mask;
}

/**
 * The rows that pass a test, added to those of `kept`.
 * @param {number} n
 * @param {(row: number) => boolean} passes
 * @param {Uint8Array | null} kept
 */
export function maskWhere(n, passes, kept) {
  const mask = kept?.slice() ?? new Uint8Array(n);
  for (let row = 0; row < n; row++) if (passes(row)) mask[row] = 1;
  return mask;
}
