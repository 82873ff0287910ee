// @ts-check
// Axes, words and dots on the canvas of a linked view. Lengths are the page's pixels.
import { pixel } from "../raster.js";
import { extent, roundStep } from "./summaries.js";

/** @import { Numbers } from "./summaries.js" */
/** @typedef {((value: number) => number) & {low: number, high: number, from: number, to: number}} Scale */

export const RATIO = 2; // twice the pixels smooth the edges
export const [DATA, SELECTED] = ["#3a87c4", "#f0b400"];

/**
 * @param {Numbers | [number, number]} values
 * @param {number} from
 * @param {number} to
 * @returns {Scale}
 */
export function scaleOf(values, from, to, margin = 0.04) {
  const [least, most] = Array.isArray(values) ? values : extent(values);
  const [low, high] = [least - margin * (most - least), most + margin * (most - least)];
  return Object.assign((/** @type {number} */ value) => from + ((value - low) / (high - low)) * (to - from), { low, high, from, to });
}

/**
 * @param {number} value
 * @param {number} digits
 */
export function short(value, digits = 3) {
  const size = Math.abs(value);
  const notation = size >= 1e4 ? "compact" : size && size < 1e-4 ? "scientific" : "standard";
  return value.toLocaleString("en-US", { notation, maximumSignificantDigits: digits, useGrouping: false }).replace("-", "−");
}

export class Pen {
  /**
   * @param {HTMLCanvasElement} canvas
   * @param {{ink: string, paper: string, grid: string, font: string, size: number}} look
   */
  constructor(canvas, look) {
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d", { willReadFrequently: true }));
    this.look = look;
    this.em = 0.8 * look.size;
    this.width = canvas.width / RATIO;
    this.height = canvas.height / RATIO;
    this.context.setTransform(RATIO, 0, 0, RATIO, 0, 0);
    this.rectangle(0, 0, this.width, this.height, look.paper);
  }

  /**
   * @param {number} left
   * @param {number} top
   * @param {number} width
   * @param {number} height
   * @param {string} colour
   */
  rectangle(left, top, width, height, colour) {
    this.context.fillStyle = colour;
    this.context.fillRect(left, top, width, height);
  }

  /**
   * @param {number[][]} points
   * @param {string} colour
   * @param {number[]} dash
   */
  line(points, colour, width = 1, dash = []) {
    const { context } = this;
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    context.setLineDash(dash);
    context.beginPath();
    for (const [x, y] of points) context.lineTo(x, y);
    context.stroke();
    context.setLineDash([]);
  }

  /**
   * @param {string} words They are cut short to fit `room`.
   * @param {number} x
   * @param {number} y
   * @param {{align?: CanvasTextAlign, room?: number, upright?: boolean}} how
   * @returns {number} Their width.
   */
  text(words, x, y, { align = "center", room = Infinity, upright = false } = {}) {
    const { context, look } = this;
    Object.assign(context, { font: `${this.em}px ${look.font}`, textAlign: align, textBaseline: "middle", fillStyle: look.ink });
    let shown = words;
    while (shown.length > 2 && context.measureText(shown).width > room) shown = `${shown.slice(0, -2)}…`;
    context.save();
    context.translate(x, y);
    if (upright) context.rotate(-Math.PI / 2);
    context.fillText(shown, 0, 0);
    context.restore();
    return context.measureText(shown).width;
  }

  /**
   * Round values along a scale, with their labels.
   * @param {Scale} scale
   * @param {number} apart The least room for each, in ems.
   * @returns {[number, string][]}
   */
  ticks({ low, high, from, to }, apart, least = 0) {
    const step = Math.max(least, roundStep(high - low, Math.max(2.6, Math.abs(to - from) / (apart * this.em))));
    const first = Math.ceil(low / step);
    const digits = Math.min(15, Math.max(1, 2 + Math.floor(Math.log10(Math.max(-low, high) / step))));
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => [(first + i) * step, short((first + i) * step + 0, digits)]);
  }

  /**
   * Grid lines across a panel, and labels on the sides that are asked for.
   * @param {Scale} x
   * @param {Scale} y
   * @param {{below?: boolean, beside?: boolean, counts?: boolean}} sides
   */
  axes(x, y, { below = true, beside = true, counts = false } = {}) {
    for (const [value, label] of this.ticks(x, 4.5)) {
      this.line([[x(value), y.from], [x(value), y.to]], this.look.grid);
      if (below) this.text(label, x(value), y.from + 0.85 * this.em);
    }
    for (const [value, label] of y.high > y.low ? this.ticks(y, 3.2, counts ? 1 : 0) : []) {
      this.line([[x.from, y(value)], [x.to, y(value)]], this.look.grid);
      if (beside) this.text(label, x.from - 4, y(value), { align: "right" });
    }
  }

  snapshot() {
    return this.context.getImageData(0, 0, this.width * RATIO, this.height * RATIO);
  }
}

/**
 * Dots written straight into the pixels, which for thousands is many times quicker than drawing them.
 * @param {ImageData} image
 * @param {Float32Array} xs
 * @param {Float32Array} ys
 * @param {Iterable<number>} rows
 * @param {{radius: number, colour: string, opacity?: number}} look
 */
export function dots(image, xs, ys, rows, { radius, colour, opacity = 1 }) {
  const { data, width } = image;
  const pixels = new Uint32Array(data.buffer);
  const reach = radius * RATIO;
  const steps = [];
  for (let down = -Math.floor(reach); down <= reach; down++) {
    for (let across = -Math.floor(reach); across <= reach; across++) if (Math.hypot(across, down) <= reach) steps.push(down * width + across);
  }
  const solid = pixel(colour);
  const [red, green, blue] = [solid & 255, (solid >> 8) & 255, (solid >> 16) & 255];
  for (const row of rows) {
    const centre = Math.round(ys[row] * RATIO) * width + Math.round(xs[row] * RATIO);
    if (Number.isNaN(centre)) continue;
    for (let k = 0; k < steps.length; k++) {
      const p = centre + steps[k];
      if (opacity === 1) pixels[p] = solid;
      else {
        data[4 * p] += (red - data[4 * p]) * opacity;
        data[4 * p + 1] += (green - data[4 * p + 1]) * opacity;
        data[4 * p + 2] += (blue - data[4 * p + 2]) * opacity;
      }
    }
  }
}
