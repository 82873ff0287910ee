// @ts-check
// A slider's sweep as a GIF: the screen itself goes through its frames, and each is photographed.
import { theme } from "../common.js";
import { stops } from "./address.js";
import { encode } from "./gif.js";
import { hub } from "./hub.js";
import { photograph } from "./photograph.js";
import * as stage from "./stage.js";

const MOST_PICTURES = 45;
const SWEEP_MS = 4500;
const LAST_PICTURE_MS = 1500;
const LEAST_WIDTH = 1000;
const MARGIN = 16;
const HEAD = 84;

/**
 * @param {stage.Part} slider
 * @param {(share: number, words: string) => void} tell
 * @param {AbortSignal} signal
 */
export async function film(slider, tell, signal) {
  const track = /** @type {stage.Content} */ (slider.shown).data;
  const input = /** @type {HTMLInputElement} */ (slider.host.querySelector("input"));
  const all = stops(track).map(Number);
  const count = Math.min(all.length, MOST_PICTURES);
  const values = Array.from({ length: count }, (_, i) => all[Math.round((i * (all.length - 1)) / Math.max(count - 1, 1))]);
  const hosts = [...stage.parts.values()]
    .filter(({ below, host }) => !below && host.offsetHeight && host.matches(".so-picture, .so-reading"))
    .map(({ host }) => host);
  const area = bounds(hosts);
  const scale = Math.max(1, LEAST_WIDTH / area.width);
  const canvas = new OffscreenCanvas(Math.round(scale * (area.width + 2 * MARGIN)), Math.round(scale * (area.height + HEAD + MARGIN)));
  const context = /** @type {OffscreenCanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
  const pictures = [];
  try {
    for (const value of values) {
      tell(pictures.length / (count + 3), "Drawing each step.");
      await moveTo(input, value, signal);
      context.setTransform(scale, 0, 0, scale, 0, 0);
      head(context, slider.host, area.width, (value - values[0]) / (values[count - 1] - values[0] || 1));
      const now = bounds(hosts);
      context.translate(MARGIN - now.x, HEAD - now.y);
      for (const host of hosts) await photograph(context, host);
      pictures.push(context.getImageData(0, 0, canvas.width, canvas.height).data);
    }
  } finally {
    await moveTo(input, track.value, AbortSignal.timeout(1)).catch(() => {});
    hub.release();
  }
  tell(count / (count + 3), "Writing the file.");
  await new Promise((done) => setTimeout(done));
  const delays = values.map((_, i) => (i === count - 1 ? LAST_PICTURE_MS : Math.min(700, SWEEP_MS / count)));
  return new Blob([encode(pictures, canvas.width, canvas.height, delays)], { type: "image/gif" });
}

/**
 * @param {HTMLInputElement} input
 * @param {number} value
 * @param {AbortSignal} signal
 */
async function moveTo(input, value, signal) {
  input.dispatchEvent(new CustomEvent("so-move", { detail: value }));
  do {
    await new Promise((done) => setTimeout(done, 10));
    signal.throwIfAborted();
  } while (hub.waiting());
  await stage.plotAll();
}

/** @param {HTMLElement[]} hosts */
function bounds(hosts) {
  const boxes = hosts.map((host) => host.getBoundingClientRect());
  const x = Math.min(...boxes.map((box) => box.left));
  const y = Math.min(...boxes.map((box) => box.top));
  return new DOMRect(x, y, Math.max(...boxes.map((box) => box.right)) - x, Math.max(...boxes.map((box) => box.bottom)) - y);
}

/**
 * A clean sheet with the slider across its top.
 * @param {OffscreenCanvasRenderingContext2D} context
 * @param {HTMLElement} slider
 * @param {number} width
 * @param {number} share
 */
function head(context, slider, width, share) {
  const { paper, ink, grid, font } = theme(slider);
  const output = /** @type {HTMLElement} */ (slider.querySelector("output"));
  const { color } = getComputedStyle(output);
  context.fillStyle = paper;
  context.fillRect(0, 0, context.canvas.width, context.canvas.height);
  Object.assign(context, { font: `600 22px ${font}`, textBaseline: "alphabetic", textAlign: "left", fillStyle: ink });
  context.fillText(slider.querySelector("input")?.ariaLabel ?? "", MARGIN, 36, 0.75 * width);
  Object.assign(context, { textAlign: "right", fillStyle: color });
  context.fillText(output.textContent ?? "", MARGIN + width, 36);
  const thumb = MARGIN + 10 + share * (width - 20);
  context.fillStyle = grid;
  context.fillRect(MARGIN, 55, width, 6);
  context.fillStyle = color;
  context.fillRect(MARGIN, 55, thumb - MARGIN, 6);
  context.beginPath();
  context.arc(thumb, 58, 10, 0, 2 * Math.PI);
  context.fill();
}
