// @ts-check
// The linked plots. Each paints what stays, and returns how to paint a selection over it and how to pick rows.
import { DATA, dots, scaleOf, SELECTED, short } from "./pen.js";
import { corners, inBox, linePath, ringPath } from "./shapes.js";
import { ascending, binned, box, line } from "./summaries.js";

/** @import { Pen, Scale } from "./pen.js" */
/** @import { Box } from "./shapes.js" */
/** @import { Numbers } from "./summaries.js" */

/** @typedef {{label: string, values: Numbers}} Column */

/**
 * @typedef {object} Plot
 * @property {(mask: Uint8Array, rows: number[]) => string} paint Returns what a screen reader should say.
 * @property {(area: Box) => (row: number) => boolean} covers
 * @property {(x: number, y: number) => number} rowAt −1 for none.
 * @property {(row: number) => string} mark An SVG path.
 * @property {boolean} [bands] Whether a brush takes the whole height, and a click takes what it hits.
 */

const NEAR = 8;

/**
 * @param {number} n
 * @param {(row: number) => number} distance
 */
export function nearest(n, distance) {
  let [best, least] = [-1, NEAR];
  for (let row = 0; row < n; row++) {
    const away = distance(row);
    if (away < least) [best, least] = [row, away];
  }
  return best;
}

/**
 * @param {Numbers} values
 * @param {Scale} scale
 */
export const placed = (values, scale) => Float32Array.from(values, scale);

/** @param {number} n */
const dotFor = (n) => (n <= 150 ? { radius: 4, opacity: 0.8 } : n <= 800 ? { radius: 3, opacity: 0.6 } : n <= 5000 ? { radius: 2, opacity: 0.4 } : { radius: 1.2, opacity: 0.22 });

/**
 * @param {Pen} pen
 * @param {Column[]} columns
 * @returns {Plot}
 */
export function histogram(pen, [{ values }]) {
  const { start, step, count, bins } = binned(values);
  const tally = (/** @type {Iterable<number>} */ rows) => {
    const counts = new Array(count).fill(0);
    for (const row of rows) if (bins[row] >= 0) counts[bins[row]]++;
    return counts;
  };
  const all = tally(bins.keys());
  const x = scaleOf([start, start + count * step], 2.9 * pen.em, pen.width - pen.em, 0.01);
  const y = scaleOf([0, 1.05 * Math.max(1, ...all)], pen.height - 1.7 * pen.em, 6, 0);
  const bar = (/** @type {number} */ bin, /** @type {number} */ height) => ({ left: x(start + bin * step), right: x(start + (bin + 1) * step), top: y(height), bottom: y(0) });
  const bars = (/** @type {number[]} */ counts, /** @type {string} */ colour) =>
    counts.forEach((height, bin) => {
      const { left, right, top, bottom } = bar(bin, height);
      if (height) pen.rectangle(left + 0.5, bottom, right - left - 1, Math.min(-1.5, top - bottom), colour);
    });
  pen.axes(x, y, { counts: true });
  bars(all, DATA);
  const still = pen.snapshot();
  return {
    bands: true,
    paint(_, rows) {
      pen.context.putImageData(still, 0, 0);
      bars(tally(rows), SELECTED);
      const tallest = start + all.indexOf(Math.max(...all)) * step;
      return `Bars from ${short(start, 4)} to ${short(start + count * step, 4)}. The tallest, from ${short(tallest, 4)} to ${short(tallest + step, 4)}, holds ${Math.max(...all)} regions`;
    },
    covers(area) {
      const hit = all.map((_, bin) => bar(bin, 0).right > area.left && bar(bin, 0).left <= area.right);
      return (row) => hit[bins[row]] === true;
    },
    rowAt: () => -1,
    mark: (row) => (bins[row] < 0 ? "" : `${linePath(corners(bar(bins[row], all[bins[row]])))}Z`),
  };
}

/**
 * A box for all regions over their dots, and below it one for the selected.
 * @param {Pen} pen
 * @param {Column[]} columns
 * @returns {Plot}
 */
export function boxes(pen, [{ values }]) {
  const order = ascending(values);
  const { start, step, count } = binned(values); // the same axis as the histogram above
  const x = scaleOf([start, start + count * step], 2.9 * pen.em, pen.width - pen.em, 0.01);
  const floor = pen.height - 1.7 * pen.em;
  const [upper, lower, half] = [0.3 * floor, 0.77 * floor, Math.min(22, 0.17 * floor)];
  const xs = placed(values, x);
  const ys = xs.map((_, row) => upper + 1.7 * half * (((row * 0.618034) % 1) - 0.5));
  const dot = { ...dotFor(4 * values.length), colour: DATA };
  const draw = (/** @type {Uint32Array} */ rows, /** @type {number} */ y, /** @type {string | null} */ fill) => {
    const found = box(values, rows);
    const [low, first, median, third, high] = Object.values(found).map(x);
    if (fill) pen.rectangle(first, y - half, third - first, 2 * half, fill);
    const ring = corners({ left: first, right: third, top: y - half, bottom: y + half });
    for (const points of [[...ring, ring[0]], [[low, y], [first, y]], [[third, y], [high, y]]]) pen.line(points, pen.look.ink);
    pen.line([[median, y - half], [median, y + half]], pen.look.ink, 2.5);
    return `median ${short(found.median, 4)}`;
  };
  pen.axes(x, Object.assign(scaleOf([0, 0], floor, 2)));
  pen.text("all", x.from - 5, upper, { align: "right" });
  const still = pen.snapshot();
  dots(still, xs, ys, order, dot);
  return {
    bands: true,
    paint(mask, rows) {
      pen.context.putImageData(withDots(still, [{ xs, ys }], rows, dot.radius), 0, 0);
      const chosen = order.filter((row) => mask[row]);
      const words = order.length ? `All: ${draw(order, upper, null)}` : "";
      if (!chosen.length) return words;
      pen.text("sel.", x.from - 5, lower, { align: "right" });
      return `${words}. Selected: ${draw(chosen, lower, SELECTED)}`;
    },
    covers: (area) => (row) => xs[row] >= area.left - 1 && xs[row] <= area.right + 1,
    rowAt: (across, down) => nearest(xs.length, (row) => Math.abs(xs[row] - across) + Math.abs(ys[row] - down)),
    mark: (row) => ringPath(xs[row], ys[row]),
  };
}

/**
 * @param {ImageData} still
 * @param {{xs: Float32Array, ys: Float32Array}[]} panels
 * @param {number[]} rows
 * @param {number} radius
 */
function withDots(still, panels, rows, radius) {
  const image = new ImageData(still.data.slice(), still.width);
  for (const { xs, ys } of panels) {
    if (rows.length <= 300) dots(image, xs, ys, rows, { radius: radius + 1.2, colour: "#1a2330" });
    dots(image, xs, ys, rows, { radius: radius + (rows.length <= 300 ? 0.4 : 0), colour: SELECTED });
  }
  return image;
}

/**
 * The first column against the second; with more columns, every pair of them.
 * @param {Pen} pen
 * @param {Column[]} columns
 * @returns {Plot}
 */
export function scatter(pen, columns) {
  const { em, look } = pen;
  const side = columns.length - 1;
  const n = columns[0].values.length;
  const [left, top, gap] = [4.3 * em, side === 1 ? 1.9 * em : 6, 9];
  const [width, height] = [(pen.width - left) / side, (pen.height - 3.1 * em - top + gap) / side];
  // The first column takes the bottom row, where it meets every other.
  const upright = [...columns.slice(2), columns[0]];
  const panels = upright.flatMap((v, i) =>
    columns.slice(1, i + 2).map((u, j) => {
      const x = scaleOf(u.values, left + j * width, left + (j + 1) * width - gap);
      const y = scaleOf(v.values, top + (i + 1) * height - gap, top + i * height);
      pen.axes(x, y, { below: i === side - 1, beside: j === 0 });
      if (i === side - 1) pen.text(u.label, (x.from + x.to) / 2, pen.height - 0.8 * em, { room: width - gap });
      if (j === 0) pen.text(v.label, 0.6 * em, (y.from + y.to) / 2, { room: height - 3, upright: true });
      const area = { left: x.from, right: x.to, top: y.to, bottom: y.from };
      return { name: `${v.label} on ${u.label}`, u: u.values, v: v.values, x, y, area, xs: placed(u.values, x), ys: placed(v.values, y), all: line(u.values, v.values) };
    }),
  );
  const slopes = panels.map(({ name, all }) => `${name}: slope ${all ? short(all.slope) : "none"}`);
  const dot = { ...dotFor(n * side * side), colour: DATA };
  const still = pen.snapshot();
  for (const { xs, ys } of panels) dots(still, xs, ys, xs.keys(), dot);
  const panelAt = (/** @type {number} */ across, /** @type {number} */ down) => (side === 1 ? panels[0] : panels.find(({ area }) => inBox(area, across, down)));
  return {
    paint(mask, rows) {
      pen.context.putImageData(withDots(still, panels, rows, dot.radius), 0, 0);
      const words = [];
      for (const { u, v, x, y, area, all } of panels) {
        /** @type {[string, ReturnType<typeof line>, string, number[]][]} */
        const fits = [["all", all, look.ink, rows.length ? [4, 3] : []]];
        if (rows.length && side === 1) fits.push(["others", line(u, v, mask, 0), DATA, []]);
        if (rows.length) fits.push(["selected", line(u, v, mask), "#d98200", [8, 3]]);
        let at = side === 1 ? pen.text("Slope:", 0, 0.8 * em, { align: "left" }) + 0.6 * em : 0;
        for (const [name, fit, colour, dash] of fits) {
          if (!fit) continue;
          const ends = fit.ends.map(([a, b]) => [x(a), y(b)]);
          pen.context.save();
          pen.context.clip(new Path2D(linePath(corners(area))));
          pen.line(ends, look.paper, side === 1 ? 4.5 : 3);
          pen.line(ends, colour, side === 1 ? 2.5 : 1.5, dash);
          pen.context.restore();
          if (side > 1) continue;
          words.push(`${name} ${short(fit.slope)}`);
          pen.line([[at, 0.8 * em], [at + em, 0.8 * em]], colour, 2.5, dash);
          at += 2 * em + pen.text(words[words.length - 1], at + 1.25 * em, 0.8 * em, { align: "left" });
        }
      }
      return side === 1 ? `Slope: ${words.join(", ")}` : slopes.join(". ");
    },
    covers(area) {
      const panel = panelAt((area.left + area.right) / 2, (area.top + area.bottom) / 2);
      return (row) => panel !== undefined && inBox(area, panel.xs[row], panel.ys[row]);
    },
    rowAt(across, down) {
      const panel = panelAt(across, down);
      return panel ? nearest(n, (row) => Math.abs(panel.xs[row] - across) + Math.abs(panel.ys[row] - down)) : -1;
    },
    mark: (row) => panels.map(({ xs, ys }) => ringPath(xs[row], ys[row], dot.radius + 3.5)).join(""),
  };
}
