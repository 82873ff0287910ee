// @ts-check
// A plot on a canvas, with a brush that can be drawn and then pushed around.
import { digits, element, theme } from "../common.js";
import { brush, hover, maskOf, maskWhere, rowsOf, select } from "./link.js";
import { parallel } from "./parallel.js";
import { Pen, RATIO } from "./pen.js";
import { boxes, histogram, scatter } from "./plots.js";
import { boxAround, corners, inBox, Overlay } from "./shapes.js";

/** @import { Column, Plot } from "./plots.js" */
/** @import { Box, Point } from "./shapes.js" */
/** @typedef {{kind: string, url: string, title: string, names: string[], columns: Column[]}} Content */

/** @type {Record<string, (pen: Pen, columns: Column[]) => Plot>} */
const PLOTS = { histogram, boxes, scatter, parallel };

export class Brushed {
  /**
   * @param {HTMLElement} frame
   * @param {Content} content
   */
  constructor(frame, content) {
    this.frame = frame;
    this.content = content;
    /** @type {HTMLCanvasElement} */
    this.canvas = Object.assign(element(frame, "canvas"), { role: "img" });
    this.overlay = new Overlay(frame);
    /** @type {HTMLElement} */
    this.tip = element(frame, "div", "so-tip");
    /** @type {Uint8Array} */
    this.mask = new Uint8Array(content.names.length);
    /** @type {Plot | null} */
    this.plot = null;
    /** @type {Box | null} The brush, for as long as it is what the selection came from. */
    this.area = null;
    /** @type {{from: Point, pushed: Box | null, kept: Uint8Array | null, moved: boolean} | null} */
    this.drag = null;
    this.canvas.onpointerdown = (event) => this.press(event);
    this.canvas.onpointermove = (event) => (this.drag ? this.pull(event) : this.point(event));
    this.canvas.onpointerup = this.canvas.onpointercancel = (event) => this.release(event);
    this.canvas.onpointerleave = () => this.describe(-1, 0, 0);
  }

  layOut() {
    const { canvas, frame, content } = this;
    if (!frame.clientWidth || !frame.clientHeight) return;
    Object.assign(canvas, { width: frame.clientWidth * RATIO, height: frame.clientHeight * RATIO });
    this.plot = PLOTS[content.kind](new Pen(canvas, theme(frame)), content.columns);
    this.setArea(null);
    this.paint();
  }

  /** @param {Uint8Array} mask */
  show(mask) {
    if (mask.every((bit, row) => bit === this.mask[row])) return;
    if (!this.drag) this.setArea(null);
    this.mask = mask;
    this.paint();
  }

  paint() {
    const rows = rowsOf(this.mask);
    this.canvas.ariaLabel = `${this.content.title}. ${this.plot?.paint(this.mask, rows)}. ${rows.length} selected.`;
  }

  /**
   * The plot with its selection, on white and under a title. The SVG holds it as pixels, as it is painted.
   * @param {string} title
   */
  picture(title) {
    const [width, height, head] = [1200, 800, title ? 60 : 10];
    const canvas = Object.assign(document.createElement("canvas"), { width: width * RATIO, height: height * RATIO });
    const pen = new Pen(canvas, { ink: "#1a2330", paper: "#ffffff", grid: "#d9dfe7", font: "sans-serif", size: 26 });
    PLOTS[this.content.kind](pen, this.content.columns).paint(this.mask, rowsOf(this.mask));
    const words = title.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
    const body = `<rect width="100%" height="100%" fill="#fff"/><text x="8" y="38" font-family="sans-serif" font-size="28" font-weight="bold">${words}</text>`;
    const image = `<image y="${head}" width="${width}" height="${height}" href="${canvas.toDataURL()}"/>`;
    return new Blob([`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height + head}">${body}${image}</svg>`], { type: "image/svg+xml" });
  }

  /** @param {number} row */
  mark(row) {
    this.overlay.mark(row < 0 || !this.plot ? "" : this.plot.mark(row));
  }

  /** @param {Box | null} area */
  setArea(area) {
    this.area = area && this.plot?.bands ? { ...area, top: 0, bottom: this.canvas.height / RATIO - 20 } : area;
    this.overlay.brush(this.area && corners(this.area));
  }

  /** @param {PointerEvent} event */
  press({ offsetX: x, offsetY: y, shiftKey, pointerId, button }) {
    if (button) return;
    this.canvas.setPointerCapture(pointerId);
    const pushed = this.area && !shiftKey && inBox(this.area, x, y) ? this.area : null;
    this.drag = { from: [x, y], pushed, kept: shiftKey ? this.mask : null, moved: false };
  }

  /** @param {PointerEvent} event */
  pull({ offsetX: x, offsetY: y }) {
    const { drag } = this;
    if (!drag) return;
    const [dx, dy] = [x - drag.from[0], y - drag.from[1]];
    drag.moved ||= Math.hypot(dx, dy) > 4;
    if (!drag.moved) return;
    this.describe(-1, 0, 0);
    this.setArea(boxAround(drag.pushed ? corners(drag.pushed).map(([a, b]) => [a + dx, b + dy]) : [drag.from, [x, y]]));
    brush(this.content.url, () => this.covered(this.area, drag.kept));
  }

  /** @param {PointerEvent} event */
  release({ type, offsetX: x, offsetY: y }) {
    const { drag, plot, mask } = this;
    if (!drag || !plot) return;
    if (drag.moved) select(this.content.url, this.covered(this.area, drag.kept));
    else if (type === "pointerup") {
      const row = plot.rowAt(x, y);
      const band = plot.bands && row < 0 ? boxAround([[x, y]]) : null;
      const clicked = row < 0 ? this.covered(band, drag.kept) : maskOf([row, ...rowsOf(drag.kept ?? new Uint8Array())], mask.length);
      this.setArea(null);
      // A second click on the same thing lets go of it.
      select(this.content.url, clicked.every((bit, at) => bit === mask[at]) ? new Uint8Array(mask.length) : clicked);
    }
    this.drag = null;
  }

  /**
   * @param {Box | null} area
   * @param {Uint8Array | null} kept
   */
  covered(area, kept) {
    return maskWhere(this.mask.length, area && this.plot ? this.plot.covers(area) : () => false, kept);
  }

  /** @param {PointerEvent} event */
  point({ offsetX: x, offsetY: y }) {
    this.canvas.style.cursor = this.area && inBox(this.area, x, y) ? "move" : "";
    this.describe(this.plot?.rowAt(x, y) ?? -1, x, y);
  }

  /**
   * @param {number} row
   * @param {number} x
   * @param {number} y
   */
  describe(row, x, y) {
    const { tip, content } = this;
    hover(content.url, row);
    tip.textContent = "";
    if (row < 0) return;
    element(tip, "b", "", content.names[row]);
    for (const { label, values } of content.columns) element(tip, "div", "", `${label}: ${Number.isNaN(values[row]) ? "no value" : digits(values[row])}`);
    const right = x > this.canvas.width / RATIO / 2;
    Object.assign(tip.style, { left: `${x}px`, top: `${y}px`, translate: `${right ? "calc(-100% - 12px)" : "12px"} -50%` });
  }
}
