// @ts-check
// A map's part in the linking: the rectangle and the lasso, and the outline of the region under a pointer.
import { element } from "../common.js";
import { brush, maskOf, maskWhere, members, rowsOf, select } from "./link.js";
import { boxAround, corners, linePath, Overlay, ringPath, within } from "./shapes.js";

/** @import { Point } from "./shapes.js" */

const TOOLS = { box: ["Select with a rectangle (or Shift and drag)", "M2 3h12v10H2z"], lasso: ["Select with a lasso", "M5 11C0 9 2 3 8 3s8 7 1 8c-5 1-6-2-4-2s1 4-1 5"] };

export class MapLink {
  /**
   * @param {any} map
   * @param {HTMLElement} tools
   */
  constructor(map, tools) {
    this.map = map;
    this.overlay = new Overlay(map.frame);
    this.tool = "";
    this.row = -1;
    /** @type {{tool: string, points: Point[], kept: Uint8Array | null} | null} */
    this.stroke = null;
    /** @type {[string, HTMLElement][]} */
    this.buttons = Object.entries(TOOLS).map(([tool, [label, icon]]) => {
      const button = Object.assign(element(tools, "button"), { title: label, ariaLabel: label, ariaPressed: "false" });
      button.innerHTML = `<svg viewBox="0 0 16 16"><path d="${icon}"/></svg>`;
      button.onclick = () => this.take(this.tool === tool ? "" : tool);
      return [tool, button];
    });
    members.add(this);
  }

  /** @param {string} tool */
  take(tool) {
    this.tool = tool;
    for (const [own, button] of this.buttons) button.ariaPressed = String(own === tool);
    this.map.canvas.style.touchAction = tool ? "none" : "";
  }

  url() {
    return this.map.data?.url;
  }

  /** @param {number} row */
  mark(row) {
    if (row < 0 && this.row < 0) return;
    this.row = row;
    const { shapes: { shapes, rings, vertices, centres, points, n } = /** @type {any} */ ({}), data } = this.map;
    if (row < 0 || !(row < n)) return this.overlay.mark("");
    const place = this.placing();
    let path = ringPath(...place(centres, row), 7);
    if (!points && !data.raster) {
      const outline = [];
      for (let ring = shapes[row]; ring < shapes[row + 1]; ring++) {
        outline.push(Array.from({ length: rings[ring + 1] - rings[ring] }, (_, v) => place(vertices, rings[ring] + v)));
      }
      // A region too small to see gets a ring around it.
      const some = outline.flat().filter((_, i, all) => i % Math.ceil(all.length / 500) === 0);
      const { left, right, top, bottom } = boxAround(some);
      if (right - left + bottom - top > 14) path = outline.map(linePath).join("");
    }
    this.overlay.mark(path);
  }

  /**
   * @param {Uint8Array} mask
   * @param {boolean} done
   */
  preview(mask, done) {
    const { map } = this;
    // A map that marks regions of its own choosing goes back to those.
    if (map.data.chooses && !this.stroke && !done) return;
    map.selected = map.data.chooses && done ? map.given : rowsOf(mask);
    map.draw();
  }

  /** @returns {(unit: Float32Array, at: number) => Point} From the map's unit square to the page's pixels. */
  placing() {
    const { ratio } = this.map;
    const { scale, x, y } = this.map.pixelView();
    return (unit, at) => [(unit[2 * at] * scale + x) / ratio, (unit[2 * at + 1] * scale + y) / ratio];
  }

  /** @param {PointerEvent} event */
  begin(event) {
    const { map } = this;
    const tool = map.data && (this.tool || (event.shiftKey ? "box" : ""));
    const kept = tool && this.tool && event.shiftKey ? maskOf(map.selected, map.shapes.n) : null;
    this.stroke = tool ? { tool, points: [[event.offsetX, event.offsetY]], kept } : null;
  }

  /**
   * @param {PointerEvent} event
   * @returns {boolean} Whether the pointer is selecting, and so must not move the map.
   */
  extend({ offsetX, offsetY }) {
    if (!this.stroke) return false;
    const { tool, points } = this.stroke;
    const [x, y] = points[points.length - 1];
    if (Math.hypot(offsetX - x, offsetY - y) < (points.length > 1 ? 2 : 5)) return true;
    points[tool === "box" ? 1 : points.length] = [offsetX, offsetY];
    const ring = this.ring(this.stroke);
    const { kept } = this.stroke;
    this.overlay.brush(ring);
    brush(this.url(), () => this.chosen(ring, kept));
    return true;
  }

  finish() {
    const { stroke } = this;
    this.overlay.brush(null);
    this.stroke = null;
    if (stroke && stroke.points.length > 1) select(this.url(), this.chosen(this.ring(stroke), stroke.kept));
  }

  /** @param {{tool: string, points: Point[]}} stroke */
  ring({ tool, points }) {
    return tool === "box" ? corners(boxAround(points)) : points;
  }

  /**
   * The regions whose centres lie within the ring.
   * @param {Point[]} ring
   * @param {Uint8Array | null} kept
   */
  chosen(ring, kept) {
    const { ratio, shapes: { centres, n } } = this.map;
    const { scale, x, y } = this.map.pixelView();
    const inside = within(ring.map(([across, down]) => [(across * ratio - x) / scale, (down * ratio - y) / scale]));
    return maskWhere(n, (row) => inside(centres[2 * row], centres[2 * row + 1]), kept);
  }

  dispose() {
    members.delete(this);
  }
}
