// @ts-check
// Axes whose limits follow a drag. Plotly's own stay where they are, hidden, and these are painted instead.

/** @import { Pen } from "./marks.js" */

const MARGIN = 0.06; // of the span, around values that have outgrown an axis without fixed limits
const TICK_ROOM = { x: 80, y: 40 }; // pixels, as Plotly has them
const TITLE_GAP = 8; // pixels between a title and the numbers
const SMALLEST = 1e-3; // below this Plotly writes prefixes such as μ
const THOUSANDS = 1e4; // from here on it writes 20k
const FORMATS = {
  plain: new Intl.NumberFormat("en-US", { useGrouping: false, maximumSignificantDigits: 10 }),
  large: new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 10 }),
  percent: new Intl.NumberFormat("en-US", { style: "percent", maximumSignificantDigits: 10 }),
};

/**
 * The axis on which a chart's marks belong: Plotly's own if it can stay, or else a stand-in with other limits.
 * It is null if only Plotly can draw those.
 * @param {any} axis Plotly's.
 * @param {"x" | "y"} name
 * @param {number[] | undefined} plotted The limits that Plotly was given.
 * @param {number[] | undefined} wanted
 * @param {any[]} traces
 */
export function axisFor(axis, name, plotted, wanted, traces) {
  if (plotted || wanted) return String(plotted) === String(wanted) ? axis : wanted ? rescaled(axis, wanted) : null;
  if (!axis.autorange) return axis; // the visitor has zoomed
  const inside = (/** @type {any} */ value) => value === null || Number.isNaN(value) || Math.abs(axis.d2p(value) / axis._length - 0.5) <= 0.501;
  const outside = traces.flatMap((trace) => Array.from(trace[name] ?? []).filter((value) => !inside(value)));
  if (!outside.length) return axis;
  const [from, to] = axis.range;
  const margin = MARGIN * (to - from);
  const low = outside.reduce((least, value) => Math.min(least, value - margin), from);
  const high = outside.reduce((most, value) => Math.max(most, value + margin), to);
  return from < to ? rescaled(axis, [low, high]) : null;
}

/**
 * @param {any} axis
 * @param {number[]} range
 */
function rescaled(axis, [from, to]) {
  const size = Math.max(Math.abs(from), Math.abs(to));
  const percent = axis.tickformat?.endsWith("%");
  const plain = axis.type === "linear" && axis.tickmode !== "array" && !axis.scaleanchor && !axis._anchorAxis?.scaleanchor;
  if (!plain || (axis.tickformat && !percent) || !(size >= SMALLEST) || from === to) return null;
  const name = /** @type {"x" | "y"} */ (axis._id);
  const { _offset, _length } = axis;
  const [start, length] = name === "x" ? [0, _length] : [_length, -_length];
  const c2p = (/** @type {number} */ value) => start + (length * (value - from)) / (to - from);
  const p2c = (/** @type {number} */ pixel) => from + ((to - from) * (pixel - start)) / length;
  const count = axis.nticks || Math.min(9, Math.max(4, _length / TICK_ROOM[name])) + 1;
  const values = ticks(Math.min(from, to), Math.max(from, to), axis.tickmode === "linear" ? axis.dtick : step(Math.abs(to - from) / count));
  const format = FORMATS[percent ? "percent" : size >= THOUSANDS ? "large" : "plain"];
  const labels = values.map((value) => `${axis.tickprefix ?? ""}${format.format(value).replace("-", "−").replace("K", "k")}${axis.ticksuffix ?? ""}`);
  return { _offset, _length, c2p, d2p: c2p, p2c, own: axis, values, labels };
}

/**
 * The next of 2, 5, 10, 20, … above a rough step.
 * @param {number} rough
 */
function step(rough) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * ([2, 5].find((factor) => factor * power > rough) ?? 10);
}

/**
 * @param {number} low
 * @param {number} high
 * @param {number} gap
 */
function ticks(low, high, gap) {
  const first = Math.ceil(low / gap - 1e-9);
  const count = Math.floor(high / gap + 1e-9) - first + 1;
  return Array.from({ length: Math.min(count, 100) }, (_, i) => (first + i) * gap || 0);
}

/**
 * The grid and the numbers of a stand-in.
 * @param {Pen} pen
 * @param {"x" | "y"} name
 */
export function paintAxis(pen, name) {
  const { context, x, y, look } = pen;
  const { own, values, labels, _offset, c2p } = pen[name];
  if (!own.visible) return;
  const size = 0.88 * look.size;
  Object.assign(context, { font: `${size}px ${look.font}`, textAlign: name === "x" ? "center" : "right" });
  values.forEach((/** @type {number} */ value, /** @type {number} */ i) => {
    const at = _offset + c2p(value);
    const zero = value === 0 && own.zeroline;
    context.fillStyle = zero ? own.zerolinecolor : own.showgrid ? own.gridcolor : "transparent";
    if (name === "x") context.fillRect(at - 0.5, y._offset, 1, y._length);
    else context.fillRect(x._offset, at - 0.5, x._length, 1);
    if (!own.showticklabels) return;
    context.fillStyle = look.ink;
    if (name === "x") context.fillText(labels[i], at, y._offset + y._length + size + 1);
    else context.fillText(labels[i], x._offset - 1, at + 0.35 * size);
  });
}

/**
 * An axis's title, where Plotly has put its own, or further left if the numbers have grown longer.
 * @param {Pen} pen
 * @param {"x" | "y"} name
 * @param {string} text
 * @param {Element} plot
 */
export function paintTitle({ context, x, y, look }, name, text, plot) {
  const old = plot.querySelector(`.${name}title`);
  if (!old) return;
  context.save();
  Object.assign(context, { font: `${0.95 * look.size}px ${look.font}`, fillStyle: look.ink, textAlign: "center" });
  const moved = /** @type {SVGGElement} */ (old.parentNode).transform.baseVal.consolidate()?.matrix;
  const across = Number(old.getAttribute("x")) + (moved?.e ?? 0);
  const widths = (name === "y" && y.labels?.map((/** @type {string} */ label) => context.measureText(label).width)) || [];
  const clear = widths.length ? Math.max(look.size, x._offset - Math.max(...widths) - TITLE_GAP) : Infinity;
  context.translate(Math.min(across, clear), Number(old.getAttribute("y")) + (moved?.f ?? 0));
  if (name === "y") context.rotate(-Math.PI / 2);
  context.fillText(text, 0, 0);
  context.restore();
}
