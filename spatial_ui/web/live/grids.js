// @ts-check
// Plotly's heatmaps and filled contours, painted on a canvas.
import { unpack } from "../common.js";

/** @import { Pen } from "./marks.js" */

const EDGE = 0x24; // how much a contour line darkens the band beneath it, of 255

/**
 * A heatmap of bytes, whose colour scale runs from 0 to 255.
 * @param {Pen} pen
 * @param {any} trace
 */
export function matrix({ context, x, y }, trace) {
  const [rows, columns] = trace.z.shape.split(",").map(Number);
  const shades = ramp(trace.colorscale);
  const image = new ImageData(columns, rows);
  const cells = unpack(trace.z);
  const pixels = new Uint32Array(image.data.buffer);
  for (let i = 0; i < cells.length; i++) pixels[i] = shades[cells[i]];
  const [left, right] = [-0.5, columns - 0.5].map((at) => x._offset + x.c2p(trace.x0 + at * trace.dx));
  const [top, bottom] = [-0.5, rows - 0.5].map((at) => y._offset + y.c2p(trace.y0 + at * trace.dy));
  context.save();
  context.translate(left, top);
  context.scale(right - left, bottom - top);
  context.imageSmoothingEnabled = false;
  context.drawImage(sheetOf(image), 0, 0, 1, 1);
  context.restore();
}

/**
 * Bands between the given levels, of heights that are interpolated between the nodes of a grid.
 * @param {Pen} pen
 * @param {any} trace
 */
export function contours({ context, x, y }, trace) {
  const { start, end, size } = trace.contours;
  const count = Math.round((end - start) / size) + 2;
  const shades = ramp(trace.colorscale);
  const fills = Uint32Array.from({ length: count }, (_, band) => shades[Math.round((255 * band) / (count - 1))]);
  const edges = fills.map(darker);
  const levels = Float32Array.from(unpack(trace.z), (height) => (height - start) / size + 1);
  const image = new ImageData(Math.round(x._length), Math.round(y._length));
  const pixels = new Uint32Array(image.data.buffer);
  const columns = trace.x.length;
  const across = places(trace.x, image.width, x);
  const down = places(trace.y, image.height, y);
  const section = new Float32Array(columns);
  const above = new Uint8Array(image.width);
  for (let row = 0; row < image.height; row++) {
    const j = Math.floor(down[row]);
    for (let i = 0; i < columns; i++) section[i] = mix(levels[j * columns + i], levels[(j + 1) * columns + i], down[row] - j);
    for (let column = 0; column < image.width; column++) {
      const i = Math.floor(across[column]);
      const band = Math.max(0, Math.min(count - 1, Math.floor(mix(section[i], section[i + 1], across[column] - i))));
      const onLine = row > 0 && column > 0 && (band !== above[column] || band !== above[column - 1]);
      pixels[row * image.width + column] = (onLine ? edges : fills)[band];
      above[column] = band;
    }
  }
  context.drawImage(sheetOf(image), x._offset, y._offset);
}

/**
 * Where each pixel along an axis lies among rising nodes: 2.25 is a quarter of the way from the third to the fourth.
 * @param {ArrayLike<number>} nodes
 * @param {number} pixels
 * @param {any} axis
 */
function places(nodes, pixels, axis) {
  const inner = Array.from(nodes).slice(1, -1);
  return Float64Array.from({ length: pixels }, (_, pixel) => {
    const value = axis.p2c(pixel + 0.5);
    const i = inner.findLastIndex((node) => node <= value) + 1;
    return i + Math.max(0, Math.min(0.9999, (value - nodes[i]) / (nodes[i + 1] - nodes[i])));
  });
}

/** @type {(from: number, to: number, share: number) => number} */
const mix = (from, to, share) => from + share * (to - from);

/** @param {number} shade */
function darker(shade) {
  return [0, 8, 16].reduce((pixel, shift) => pixel - ((((shade >> shift) & 255) * EDGE) >> 8) * 2 ** shift, shade);
}

/**
 * 256 pixels along a colour scale.
 * @param {[number, string][]} colorscale
 */
function ramp(colorscale) {
  const brush = brushOf(new OffscreenCanvas(256, 1));
  const gradient = brush.createLinearGradient(0.5, 0, 255.5, 0);
  for (const [at, shade] of colorscale) gradient.addColorStop(at, shade);
  brush.fillStyle = gradient;
  brush.fillRect(0, 0, 256, 1);
  return new Uint32Array(brush.getImageData(0, 0, 256, 1).data.buffer);
}

/** @param {ImageData} image */
function sheetOf(image) {
  const sheet = new OffscreenCanvas(image.width, image.height);
  brushOf(sheet).putImageData(image, 0, 0);
  return sheet;
}

/** @param {OffscreenCanvas} sheet */
function brushOf(sheet) {
  return /** @type {OffscreenCanvasRenderingContext2D} */ (sheet.getContext("2d", { willReadFrequently: true }));
}
