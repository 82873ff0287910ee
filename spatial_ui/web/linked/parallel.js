// @ts-check
// Parallel coordinates: an upright axis for each variable, and a line across them for each region.
import { DATA, RATIO, scaleOf, SELECTED } from "./pen.js";
import { nearest, placed } from "./plots.js";
import { linePath } from "./shapes.js";
import { line } from "./summaries.js";

/** @import { Pen } from "./pen.js" */
/** @import { Column, Plot } from "./plots.js" */

const ONE_BY_ONE = 600;
const LEVELS = 56;

/**
 * @param {Pen} pen
 * @param {Column[]} columns
 * @returns {Plot}
 */
export function parallel(pen, columns) {
  const { em, context, look } = pen;
  const n = columns[0].values.length;
  const left = 3.2 * em;
  const apart = (pen.width - left - 2.2 * em) / (columns.length - 1);
  const [top, bottom] = [6, pen.height - 2.8 * em];
  const scales = columns.map(({ values }) => scaleOf(values, bottom, top, 0.02));
  const ys = columns.map(({ values }, axis) => placed(values, scales[axis]));
  const xs = columns.map((_, axis) => left + axis * apart);

  /**
   * Many lines are bundled by the levels at which they meet two axes. Each bundle is drawn once, as dark as
   * its lines would be together, so even a lone outlier shows.
   * @param {number[]} rows
   * @param {string} colour
   */
  const lines = (rows, colour) => {
    const step = rows.length > ONE_BY_ONE ? (bottom - top) / (LEVELS - 1) : 0;
    const opacity = Math.min(0.9, (colour === DATA ? 4 : 7) / Math.sqrt(rows.length));
    const stroke = (/** @type {number} */ axis, /** @type {number} */ from, /** @type {number} */ to, /** @type {number} */ count) => {
      context.globalAlpha = Math.max(0.1, 1 - (1 - opacity) ** count);
      context.beginPath();
      context.moveTo(xs[axis], from);
      context.lineTo(xs[axis + 1], to);
      context.stroke();
    };
    // Lines of one device pixel take a much faster path through the browser's renderer.
    Object.assign(context, { strokeStyle: colour, lineWidth: rows.length > 200 ? 1 / RATIO : 1.4 });
    for (let axis = 0; axis < columns.length - 1; axis++) {
      const [a, b] = [ys[axis], ys[axis + 1]];
      const counts = new Uint32Array(step ? LEVELS * LEVELS : 0);
      for (const row of rows) {
        if (Number.isNaN(a[row] + b[row])) continue;
        if (step) counts[Math.round((a[row] - top) / step) * LEVELS + Math.round((b[row] - top) / step)]++;
        else stroke(axis, a[row], b[row], 1);
      }
      counts.forEach((count, cell) => count && stroke(axis, top + Math.floor(cell / LEVELS) * step, top + (cell % LEVELS) * step, 4 * count));
    }
    context.globalAlpha = 1;
  };

  lines([...ys[0].keys()], DATA);
  const still = pen.snapshot();
  const ticks = scales.map((scale) => pen.ticks(scale, 5));
  const trends = columns
    .slice(1)
    .map(({ label, values }, i) => `${label} ${["falls", "does not change", "rises"][1 + Math.sign(line(columns[i].values, values)?.slope ?? 0)]} with ${columns[i].label}`)
    .join(". ");
  return {
    paint(_, rows) {
      context.putImageData(still, 0, 0);
      if (rows.length) pen.rectangle(0, 0, pen.width, pen.height, `color-mix(in srgb, ${look.paper} 55%, transparent)`);
      lines(rows, SELECTED);
      columns.forEach(({ label }, axis) => {
        pen.line([[xs[axis], top], [xs[axis], bottom]], look.ink);
        for (const [value, words] of ticks[axis]) {
          const [y, width] = [scales[axis](value), 0.55 * em * words.length + 3];
          pen.rectangle(xs[axis] - width - 1, y - em / 2, width, em, `color-mix(in srgb, ${look.paper} 75%, transparent)`);
          pen.text(words, xs[axis] - 3, y, { align: "right" });
        }
        // Names alternate between two lines, which doubles their room.
        const align = axis === 0 ? "left" : axis === columns.length - 1 ? "right" : "center";
        const x = { left: 0, right: pen.width, center: xs[axis] }[align];
        pen.text(label, x, bottom + (0.85 + 1.2 * (axis % 2)) * em, { align, room: align === "center" ? Math.min(1.8 * apart, 2 * (pen.width - x)) : apart + 2 * em });
      });
      return trends;
    },
    covers(area) {
      const crossed = [...xs.keys()].filter((axis) => xs[axis] >= area.left && xs[axis] <= area.right);
      const closest = Math.min(xs.length - 1, Math.max(0, Math.round(((area.left + area.right) / 2 - left) / apart)));
      const axes = crossed.length ? crossed : [closest];
      return (row) => axes.every((axis) => ys[axis][row] >= area.top && ys[axis][row] <= area.bottom);
    },
    rowAt(across, down) {
      const axis = Math.min(xs.length - 2, Math.max(0, Math.floor((across - left) / apart)));
      const share = (across - xs[axis]) / apart;
      return nearest(n, (row) => Math.abs(ys[axis][row] + share * (ys[axis + 1][row] - ys[axis][row]) - down));
    },
    mark: (row) => xs.slice(1).map((x, axis) => (Number.isNaN(ys[axis][row] + ys[axis + 1][row]) ? "" : linePath([[xs[axis], ys[axis][row]], [x, ys[axis + 1][row]]]))).join(""),
  };
}
