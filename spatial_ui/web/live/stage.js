// @ts-check
// The live parts that are on the page. Each is handed its data by key, from Streamlit or from a frame.
import atlas from "../atlas/atlas.js";
import html from "../html.js";
import lesson from "../lessons/index.js";
import linked from "../linked/view.js";
import links from "../links.js";
import map, { painted } from "../map.js";
import reading from "../reading.js";
import share from "../share.js";
import slider from "../slider.js";
import { fade } from "./fade.js";
import { hub } from "./hub.js";
import { clearSketch, sketch } from "./sketch.js";

/** @typedef {{stamp: string, data: any}} Content */
/** @typedef {{parts: Record<string, Content>, shape: string | null, refusal: string, early?: boolean, corrected: Record<string, string[] | null>}} Frame */
/** @typedef {HTMLElement & {dispose?: (() => void) | null}} Host */

/**
 * @typedef {object} Part
 * @property {Host} host
 * @property {boolean} below
 * @property {Content} own What Streamlit drew last.
 * @property {Content} [shown]
 * @property {Content} [plotted] For a chart, what Plotly has drawn. During a drag that lags behind.
 * @property {Promise<void>} [plotting]
 * @property {number} [restsUntil]
 * @property {ReturnType<typeof setTimeout>} [writing] For words, the timer after which they catch up.
 */

/** @type {Record<string, (host: any, component: {data: any}) => unknown>} */
const MODULES = { atlas, html, lesson, linked, links, map, reading, share, slider };
const WORDS = ["reading", "html"];
const HELD = [...WORDS, "slider"];
const WORDS_MS = 100; // nobody reads faster, and setting type costs more than painting a map
// Plotly's share of the time during a drag. The rest belongs to the words, and to any map that moves.
const PLOTLY_SHARE = { besideMaps: 0.15, alone: 0.6 };
const MAP_RESTS_MS = 1000;

/** @type {Map<string, Part>} */
export const parts = new Map();
/** @type {Frame | null} The frame on show, or null if the page is as Streamlit drew it. */
let current = null;
let mapMovedAt = -Infinity;

/**
 * @param {string} key
 * @param {Host} host
 * @param {Content} own
 * @param {{below: boolean, outdated: boolean}} facts An outdated part is drawn only if it is new.
 */
export function place(key, host, own, { below, outdated }) {
  const known = parts.get(key);
  if (known && known.host !== host) known.host.dispose?.();
  const part = known?.host === host ? Object.assign(known, { own, below }) : { host, own, below };
  parts.set(key, part);
  if (!outdated) draw(part, own);
  else if (!part.shown) draw(part, current?.parts[key] ?? own);
}

/** Let go of the parts that have left the page. */
export function sweep() {
  for (const [key, { host }] of parts) {
    if (host.isConnected) continue;
    host.dispose?.();
    parts.delete(key);
  }
}

/**
 * @param {Frame} frame
 * @param {boolean} glide Whether to blend the old pictures into the new.
 * @returns {Part[]} The parts that changed.
 */
export function show(frame, glide = false) {
  current = frame;
  const changed = [];
  for (const [key, part] of parts) {
    let content = frame.parts[key];
    if (!content && frame.refusal && part.own.data.module === "reading") {
      content = { stamp: frame.refusal, data: { ...part.own.data, equation: "", words: "", symbols: "", warnings: [frame.refusal] } };
    }
    // A frame that ends at the presets says nothing about the rest.
    if (content || frame.shape) part.host.toggleAttribute("data-absent", !content);
    if (content && draw(part, content, glide)) changed.push(part);
  }
  return changed;
}

/** Go back to what Streamlit drew. */
export function restore() {
  current = null;
  for (const part of parts.values()) {
    part.host.removeAttribute("data-absent");
    draw(part, part.own);
  }
}

/** @param {boolean} now While a slider moves, the parts keep their heights and charts are sketched. */
export function setMoving(now) {
  if (hub.moving === now) return;
  hub.moving = now;
  const texts = [...parts.values()].filter(({ own }) => WORDS.includes(own.data.module));
  const held = [...parts.values()].filter(({ own }) => HELD.includes(own.data.module));
  const boxes = held.map(({ host }) => host.getBoundingClientRect());
  // With its size fixed, a change within a part no longer lays out the page around it.
  held.forEach(({ host }, i) => {
    const { width, height } = boxes[i];
    const sized = now && width > 0;
    Object.assign(host.style, { height: now ? `${height}px` : "", contain: sized ? "size layout" : "", containIntrinsicWidth: sized ? `${width}px` : "" });
  });
  if (now) return;
  for (const part of texts) {
    part.host.style.fontSize = "";
    if (part.writing) write(part);
  }
  for (const part of parts.values()) if (part.own.data.module === "chart") plot(part);
}

/** Bring the words and every chart up to date now, and wait for it. */
export async function plotAll() {
  for (const part of parts.values()) {
    if (part.writing) write(part);
    if (part.own.data.module !== "chart") continue;
    part.restsUntil = 0;
    plot(part);
    while (part.plotting) await part.plotting;
  }
}

export function showsBelow() {
  return [...parts.values()].some(({ host, below }) => below && host.offsetHeight && host.getBoundingClientRect().top < innerHeight);
}

/** @param {(part: Part) => boolean} isStale */
export function markStale(isStale) {
  for (const part of parts.values()) {
    const stale = isStale(part) && !["slider", "share", "lesson", "links"].includes(part.own.data.module);
    if (stale !== (part.host.ariaBusy === "true")) part.host.ariaBusy = stale ? "true" : null;
  }
}

/**
 * @param {Part} part
 * @param {Content} content
 */
function draw(part, content, glide = false) {
  const { host, shown } = part;
  const { data } = content;
  // A slider may have been moved away from the value that it was last given.
  if (shown?.stamp === content.stamp && (hub.moving || data.module !== "slider")) return false;
  part.shown = content;
  if (shown?.data.classes !== data.classes) host.className = `so-part ${data.classes}`;
  if (data.module === "chart") {
    const exact = hub.moving && part.plotted && sketch(host, part.plotted.data, data, glide ? shown?.data : null);
    if (!exact) plot(part);
  } else if (WORDS.includes(data.module)) {
    const rest = hub.moving ? (part.restsUntil ?? 0) - performance.now() : 0;
    if (rest > 0) part.writing ??= setTimeout(write, rest, part);
    else write(part);
  } else {
    const isMap = data.module === "map";
    const still = isMap && shown && painted(shown.data) === painted(data);
    if (isMap && !still) {
      if (glide) fade(host);
      mapMovedAt = performance.now();
    }
    MODULES[data.module](host, { data });
    if (still) return false;
  }
  return shown?.stamp !== content.stamp;
}

/** @param {Part} part */
function write(part) {
  const { data } = /** @type {Content} */ (part.shown);
  clearTimeout(part.writing);
  part.writing = undefined;
  part.restsUntil = performance.now() + WORDS_MS;
  MODULES[data.module](part.host, { data });
  if (hub.moving && data.module === "reading") requestAnimationFrame(() => hub.moving && squeeze(part.host));
}

/**
 * Longer words get smaller type, since a taller box would push the page about under the visitor's hand.
 * @param {HTMLElement} host
 */
function squeeze(host) {
  let size = parseFloat(host.style.fontSize) || 1;
  while (host.scrollHeight > host.clientHeight + 1 && size > 0.7) {
    size -= 0.06;
    host.style.fontSize = `${size}rem`;
  }
}

/**
 * Have Plotly draw the latest data. During a drag it skips frames.
 * @param {Part} part
 */
function plot(part) {
  if (part.plotted === part.shown) return clearSketch(part.host);
  part.plotting ??= (async () => {
    part.host.toggleAttribute("data-plotting", true); // for whoever waits for a finished screen
    while (hub.moving && performance.now() < (part.restsUntil ?? 0)) await new Promise((done) => setTimeout(done, 30));
    // The maps and the words reach the screen first.
    await new Promise((done) => setTimeout(done));
    const { default: chart } = await import("../chart.js"); // it starts to load Plotly
    const content = /** @type {Content} */ (part.shown);
    const start = performance.now();
    await chart(part.host, { data: content.data }).catch(reportError);
    const portion = start - mapMovedAt < MAP_RESTS_MS ? PLOTLY_SHARE.besideMaps : PLOTLY_SHARE.alone;
    part.restsUntil = start + Math.min(1000, (performance.now() - start) / portion);
    part.plotted = content;
    part.plotting = undefined;
    part.host.removeAttribute("data-plotting");
    const exact = hub.moving && part.shown !== content && sketch(part.host, content.data, part.shown?.data, null);
    if (!exact) plot(part);
  })();
}
