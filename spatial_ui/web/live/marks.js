// @ts-check
// Plotly's points, lines, bands, bars, rules and notes, painted on a canvas.
import { unpack } from "../common.js";
import { contours, matrix } from "./grids.js";

/** @typedef {{context: CanvasRenderingContext2D, x: any, y: any, look: any, selected: Set<number>}} Pen `x` and `y` are Plotly's axes. */

/** @type {Record<string, number[]>} In line widths, as Plotly has them. */
const DASHES = { dot: [1, 1], dash: [3, 3], longdash: [5, 5], dashdot: [3, 1, 1, 1], longdashdot: [5, 2, 1, 2] };
/** @type {Record<string, number[][]>} The corners of a symbol, in radii. */
const CORNERS = {
  square: [[-1, -1], [1, -1], [1, 1], [-1, 1]],
  diamond: [[1.3, 0], [0, 1.3], [-1.3, 0], [0, -1.3]],
  x: [[0, 0.57], [0.57, 1.13], [1.13, 0.57], [0.57, 0], [1.13, -0.57], [0.57, -1.13], [0, -0.57], [-0.57, -1.13], [-1.13, -0.57], [-0.57, 0], [-1.13, 0.57], [-0.57, 1.13]],
  "line-ns": [[0, -1.4], [0, 1.4]],
  "triangle-up": [[-1.15, 0.5], [1.15, 0.5], [0, -1]],
  "triangle-down": [[-1.15, -0.5], [1.15, -0.5], [0, 1]],
};
const SYMBOLS = [undefined, "circle", "circle-open", ...Object.keys(CORNERS)];
const NOTE_OPTIONS = ["x", "y", "text", "font", "bgcolor", "borderpad", "showarrow", "hovertext"];
const MANY = 600;

/**
 * Whether every mark of the chart is of a kind that is painted here.
 * @param {any} chart
 */
export function canPaint({ traces, layout }) {
  const barTraces = traces.filter((/** @type {any} */ trace) => trace.type === "bar");
  const known = (/** @type {any} */ trace) => {
    const { marker = {} } = trace;
    if (trace.xaxis || trace.yaxis || trace.line?.shape || trace.stackgroup || trace.textposition) return false;
    if (![marker.pattern?.shape ?? ""].flat().every((shape) => ["", "/"].includes(shape))) return false;
    if (trace.type === "contour") return Boolean(trace.contours?.size && trace.z.dtype);
    if (trace.type === "heatmap") return trace.z?.dtype === "u1" && Boolean(trace.dx);
    if (![marker.color ?? ""].flat().every((shade) => typeof shade === "string")) return false;
    if (trace.type === "bar") return [trace.x, trace.y].every((values) => values.dtype || values.every((/** @type {unknown} */ value) => typeof value !== "string"));
    const plain = [marker.symbol].flat().every((symbol) => SYMBOLS.includes(symbol)) && [undefined, "toself", "tozeroy"].includes(trace.fill);
    return trace.type.startsWith("scatter") && !trace.mode.includes("text") && plain;
  };
  const shapes = (layout.shapes ?? []).every((/** @type {any} */ shape) => ["line", "rect"].includes(shape.type));
  return shapes && traces.every(known) && (barTraces.length < 2 || layout.barmode === "overlay");
}

/**
 * @param {Pen} pen
 * @param {any} trace
 */
export function paintTrace(pen, trace) {
  pen.context.globalAlpha = trace.opacity ?? 1;
  if (trace.type === "heatmap") return matrix(pen, trace);
  if (trace.type === "contour") return contours(pen, trace);
  if (trace.type === "bar") return bars(pen, trace);
  const xs = Array.from(trace.x, (value) => pixel(pen.x, value));
  const ys = Array.from(trace.y, (value) => pixel(pen.y, value));
  if (trace.mode.includes("lines")) curve(pen, trace, xs, ys);
  if (trace.error_x) whiskers(pen, trace, "x", ys);
  if (trace.error_y) whiskers(pen, trace, "y", xs);
  if (trace.mode.includes("markers")) points(pen, { color: trace.line?.color, ...trace.marker }, xs, ys);
  if (trace.regions && pen.selected.size) {
    const rows = trace.regions === true ? null : unpack(trace.regions);
    const chosen = (/** @type {number} */ _, /** @type {number} */ i) => pen.selected.has(rows?.[i] ?? i);
    const marker = { color: pen.look.selected, size: pen.selected.size > 30 ? 6 : 12, line: { color: "@ink", width: 1 } };
    points(pen, marker, xs.filter(chosen), ys.filter(chosen));
  }
}

/**
 * @param {Pen} pen
 * @param {any} shape
 */
export function paintShape(pen, shape) {
  const { context, look } = pen;
  const [[x0, x1], [y0, y1]] = /** @type {const} */ (["x", "y"]).map((name) => {
    const axis = pen[name];
    const ofFrame = /domain|paper/.test(shape[`${name}ref`] ?? "");
    const at = (/** @type {any} */ value) => (ofFrame ? axis._offset + axis._length * (name === "x" ? value : 1 - value) : pixel(axis, value));
    return [at(shape[`${name}0`]), at(shape[`${name}1`])];
  });
  const path = new Path2D(shape.type === "rect" ? `M${x0},${y0}H${x1}V${y1}H${x0}Z` : `M${x0},${y0}L${x1},${y1}`);
  context.globalAlpha = shape.opacity ?? 1;
  if (shape.fillcolor) fill(pen, path, shape.fillcolor);
  stroke(pen, path, shape.line ?? {});
  const { text, font, xanchor, yanchor, padding = 0 } = shape.label ?? {};
  if (!text) return;
  const size = 0.88 * look.size;
  context.font = `${size}px ${look.font}`;
  context.fillStyle = colour(pen, font?.color ?? "@ink");
  context.textAlign = xanchor;
  context.textBaseline = yanchor;
  linesOf(text).forEach((words, i) => {
    context.fillText(words, x1 + (xanchor === "right" ? -padding : padding), y1 + (yanchor === "top" ? padding : -padding) + 1.3 * size * i);
  });
}

/**
 * @param {any} axis
 * @param {any} value
 * @returns {number} NaN for a gap.
 */
function pixel(axis, value) {
  if (value === null) return NaN;
  return axis._offset + ((typeof value === "number" ? axis.c2p(value, true) : axis.d2p(value)) ?? NaN);
}

/**
 * @param {Pen} pen
 * @param {string} name
 */
function colour({ look }, name) {
  return name === "@ink" ? look.ink : name === "@paper" ? look.paper : name;
}

/**
 * @param {Pen} pen
 * @param {Path2D} path
 * @param {string} name
 */
function fill(pen, path, name) {
  pen.context.fillStyle = colour(pen, name);
  pen.context.fill(path);
}

/**
 * @param {Pen} pen
 * @param {Path2D} path
 * @param {{color?: string, width?: number, dash?: string}} line
 */
function stroke(pen, path, { color = "@ink", width = 2, dash = "solid" }) {
  if (!width) return;
  const { context } = pen;
  context.strokeStyle = colour(pen, color);
  context.lineWidth = width;
  context.lineJoin = "round";
  context.setLineDash((DASHES[dash] ?? []).map((length) => length * Math.max(width, 3)));
  context.stroke(path);
}

/**
 * @param {Pen} pen
 * @param {any} trace
 * @param {number[]} xs
 * @param {number[]} ys
 */
function curve(pen, trace, xs, ys) {
  const path = new Path2D();
  xs.forEach((x, i) => (Number.isNaN(xs[i - 1] + ys[i - 1]) ? path.moveTo(x, ys[i]) : path.lineTo(x, ys[i])));
  if (trace.fill) {
    const area = new Path2D(path);
    if (trace.fill === "tozeroy") for (const x of [xs[xs.length - 1], xs[0]]) area.lineTo(x, pixel(pen.y, 0));
    fill(pen, area, trace.fillcolor);
  }
  stroke(pen, path, trace.line);
}

/**
 * @param {Pen} pen
 * @param {any} trace
 * @param {"x" | "y"} along
 * @param {number[]} across
 */
function whiskers(pen, trace, along, across) {
  const { array, arrayminus = array, color, thickness } = trace[`error_${along}`];
  const [above, below] = [unpack(array), unpack(arrayminus)];
  const path = new Path2D();
  across.forEach((at, i) => {
    const [from, to] = [trace[along][i] - below[i], trace[along][i] + above[i]].map((value) => pixel(pen[along], value));
    if (Number.isNaN(from + to + at)) return;
    path.addPath(new Path2D(along === "x" ? `M${from},${at}H${to}` : `M${at},${from}V${to}`));
  });
  stroke(pen, path, { color, width: thickness });
}

/**
 * @param {Pen} pen
 * @param {any} marker
 * @param {number[]} xs
 * @param {number[]} ys
 */
function points(pen, marker, xs, ys) {
  const { context } = pen;
  const [colours, sizes, symbols] = [marker.color, unpack(marker.size ?? 6), marker.symbol];
  const of = (/** @type {any} */ values, /** @type {number} */ i) => (typeof values === "object" ? values[i] : values);
  context.globalAlpha = marker.opacity ?? 1;
  if (xs.length > MANY && typeof colours === "string" && typeof sizes === "number") {
    // At four pixels a square passes for a disc, and takes a tenth of the time.
    const side = 0.87 * sizes;
    context.fillStyle = colour(pen, colours);
    return xs.forEach((x, i) => context.fillRect(x - side / 2, ys[i] - side / 2, side, side));
  }
  xs.forEach((x, i) => {
    const radius = of(sizes, i) / 2;
    const path = new Path2D();
    const corners = CORNERS[of(symbols, i)];
    if (corners) for (const [across, down] of corners) path.lineTo(x + across * radius, ys[i] + down * radius);
    else path.arc(x, ys[i], radius, 0, 2 * Math.PI);
    path.closePath();
    if (of(symbols, i) === "circle-open") return stroke(pen, path, { color: of(colours, i), width: marker.line?.width ?? 1 });
    fill(pen, path, of(colours, i));
    if (marker.line) stroke(pen, path, marker.line);
  });
}

/**
 * @param {Pen} pen
 * @param {any} trace
 */
function bars(pen, trace) {
  const lying = trace.orientation === "h";
  const [places, lengths] = lying ? [trace.y, trace.x] : [trace.x, trace.y];
  const gaps = Array.from(places, (place, i) => Math.abs(place - places[i - 1])).slice(1);
  const widths = unpack(trace.width) ?? 0.8 * (gaps.length ? Math.min(...gaps) : 1);
  const bases = unpack(trace.base) ?? 0;
  for (let i = 0; i < places.length; i++) {
    const half = (widths[i] ?? widths) / 2;
    const base = bases[i] ?? bases;
    const sides = [[places[i] - half, places[i] + half], [base, base + lengths[i]]];
    const [x0, x1] = sides[lying ? 1 : 0].map((value) => pixel(pen.x, value));
    const [y0, y1] = sides[lying ? 0 : 1].map((value) => pixel(pen.y, value));
    pen.context.fillStyle = colour(pen, Array.isArray(trace.marker.color) ? trace.marker.color[i] : trace.marker.color);
    pen.context.fillRect(x0, y0, x1 - x0, y1 - y0);
    const { shape, ...pattern } = trace.marker.pattern ?? {};
    if (Array.isArray(trace.marker.color)) pattern.fgcolor = "#444"; // as Plotly does, whatever it is told
    if (Array.isArray(shape) ? shape[i] : shape) hatch(pen, pattern, [x0, x1], [y0, y1]);
  }
}

/**
 * Rising lines over a rectangle.
 * @param {Pen} pen
 * @param {any} pattern
 * @param {number[]} xs
 * @param {number[]} ys
 */
function hatch(pen, { fgcolor, fgopacity = 0.5, size = 8, solidity = 0.3 }, xs, ys) {
  const { context } = pen;
  const [left, right, top, bottom] = [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
  const gap = Math.SQRT2 * size;
  const lines = new Path2D();
  for (let sum = gap * Math.floor((left + top) / gap); sum < right + bottom + gap; sum += gap) {
    lines.moveTo(sum - top + size, top - size);
    lines.lineTo(sum - bottom - size, bottom + size);
  }
  context.save();
  context.clip(new Path2D(`M${left},${top}H${right}V${bottom}H${left}Z`));
  context.globalAlpha = fgopacity;
  stroke(pen, lines, { color: fgcolor, width: size * solidity });
  context.restore();
}

/**
 * The names of a chart's rows, where Plotly has put them.
 * @param {Pen} pen
 * @param {{tickvals: number[], ticktext: string[], ticklabelstandoff?: number}} axis
 */
export function paintRows(pen, { tickvals, ticktext, ticklabelstandoff = 0 }) {
  const { context, look } = pen;
  const size = 0.88 * look.size;
  Object.assign(context, { font: `${size}px ${look.font}`, fillStyle: look.ink, textAlign: "right" });
  tickvals.forEach((value, row) => {
    linesOf(ticktext[row]).forEach((line, i, all) => {
      context.fillText(line, pen.x._offset - 1 - ticklabelstandoff, pixel(pen.y, value) + size * (0.35 + 1.3 * (i - (all.length - 1) / 2)));
    });
  });
}

/** @param {any} note Whether this annotation is words around a point of the data, and no more. */
export function isPlainNote(note) {
  return note.showarrow === false && "x" in note && "y" in note && Object.keys(note).every((name) => NOTE_OPTIONS.includes(name));
}

/**
 * @param {Pen} pen
 * @param {any} note
 */
export function paintNote(pen, { x, y, text, font = {}, bgcolor, borderpad = 1 }) {
  const { context, look } = pen;
  const size = font.size ?? 0.88 * look.size;
  Object.assign(context, { font: `${font.weight ?? 400} ${size}px ${look.font}`, textAlign: "center", globalAlpha: 1 });
  const lines = linesOf(text);
  const [across, down] = [pixel(pen.x, x), pixel(pen.y, y)];
  const width = Math.max(...lines.map((line) => context.measureText(line).width)) + 2 * borderpad + 1;
  const height = 1.3 * size * lines.length + 2 * borderpad + 1;
  context.fillStyle = colour(pen, bgcolor ?? "transparent");
  context.fillRect(across - width / 2, down - height / 2, width, height);
  context.fillStyle = colour(pen, font.color ?? "@ink");
  lines.forEach((line, i) => context.fillText(line, across, down + size * (0.35 + 1.3 * (i - (lines.length - 1) / 2))));
}

/** @param {string} text As Plotly takes it. */
export function linesOf(text) {
  return text.split("<br>").map((line) => line.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&"));
}
