// @ts-check
// During a drag, a chart's marks are painted on a canvas over Plotly's still axes. That takes a millisecond
// or two, where Plotly takes forty. Plotly draws the chart again on release.
import { setText, theme, unpack } from "../common.js";
import { GLIDE_MS } from "./fade.js";
import { canPaint, paintRows, paintShape, paintTrace } from "./marks.js";

/** @type {WeakMap<HTMLElement, {canvas: HTMLCanvasElement, look: any, glide: number}>} */
const sheets = new WeakMap();

/**
 * @param {HTMLElement} host
 * @param {any} plotted The chart that Plotly has drawn.
 * @param {any} chart The chart to show.
 * @param {any} from A chart to blend from, or null.
 * @returns {boolean} Whether the sketch is all that the chart needs. If not, Plotly should catch up.
 */
export function sketch(host, plotted, chart, from) {
  const plot = /** @type {any} */ (host.querySelector(".js-plotly-plot"));
  const { xaxis: x, yaxis: y } = plot?._fullLayout ?? {};
  if (!x?._length || !y?._length || wording(plotted) !== wording(chart) || !canPaint(chart)) return false;
  const sheet = sheets.get(host) ?? { canvas: document.createElement("canvas"), look: null, glide: 0 };
  sheets.set(host, sheet);
  if (!sheet.canvas.isConnected) {
    sheet.look = theme(host);
    sheet.canvas.className = "so-sketch";
    sheet.canvas.width = plot.clientWidth * devicePixelRatio;
    sheet.canvas.height = plot.clientHeight * devicePixelRatio;
    plot.append(sheet.canvas);
  }
  setText(host.firstElementChild, chart.title);
  const traces = chart.traces.map(unpacked);
  const before = from?.traces.map(unpacked) ?? [];
  const reordered = String(plotted.layout.yaxis?.ticktext) !== String(chart.layout.yaxis?.ticktext);
  sheet.canvas.classList.toggle("so-reordered", reordered);
  const start = performance.now();
  const paint = () => {
    const share = from ? Math.min(1, (performance.now() - start) / GLIDE_MS) : 1;
    const context = /** @type {CanvasRenderingContext2D} */ (sheet.canvas.getContext("2d", { willReadFrequently: true }));
    context.reset();
    context.scale(devicePixelRatio, devicePixelRatio);
    const pen = { context, x, y, look: sheet.look, selected: new Set(unpack(chart.selected)) };
    if (reordered) paintRows(pen, chart.layout.yaxis);
    context.rect(x._offset, y._offset, x._length, y._length);
    context.clip();
    traces.forEach((/** @type {any} */ trace, /** @type {number} */ i) => paintTrace(pen, blend(before[i], trace, share)));
    for (const shape of chart.layout.shapes ?? []) paintShape(pen, shape);
    if (share < 1) sheet.glide = requestAnimationFrame(paint);
  };
  cancelAnimationFrame(sheet.glide);
  paint();
  return fits(x, "x", plotted, chart, traces) && fits(y, "y", plotted, chart, traces);
}

/** @param {HTMLElement} host */
export function clearSketch(host) {
  const sheet = sheets.get(host);
  cancelAnimationFrame(sheet?.glide ?? 0);
  sheet?.canvas.remove();
}

/**
 * All of a chart that Plotly must draw, but for the limits of its axes and the order of its rows.
 * @param {any} chart
 */
function wording(chart) {
  const legend = chart.traces.filter((/** @type {any} */ trace) => trace.showlegend).map((/** @type {any} */ trace) => trace.name);
  const { yaxis } = chart.layout;
  const rows = yaxis?.tickvals?.map ? { ...yaxis, ticktext: yaxis.ticktext?.toSorted() } : yaxis;
  return JSON.stringify([{ ...chart.layout, yaxis: rows }, legend], (name, value) => (name === "shapes" || name === "range" ? undefined : value));
}

/**
 * Whether an axis can stay. One that follows its data stays for as long as it holds them.
 * @param {any} axis
 * @param {"x" | "y"} name
 * @param {any} plotted
 * @param {any} chart
 * @param {any[]} traces
 */
function fits(axis, name, plotted, chart, traces) {
  const [old, range] = [plotted, chart].map(({ layout }) => layout[`${name}axis`]?.range);
  if (old || range) return String(old) === String(range);
  const inside = (/** @type {any} */ value) => value === null || Number.isNaN(value) || Math.abs(axis.d2p(value) / axis._length - 0.5) <= 0.501;
  return traces.every((trace) => trace[name]?.every(inside) ?? true);
}

/** @param {any} trace */
function unpacked(trace) {
  return { ...trace, x: unpack(trace.x), y: unpack(trace.y) };
}

/**
 * @param {any} old
 * @param {any} trace
 * @param {number} share
 */
function blend(old, trace, share) {
  if (share >= 1 || old?.type !== trace.type || old.x?.length !== trace.x?.length || !trace.x || trace.error_x || trace.error_y) return trace;
  const between = (/** @type {"x" | "y"} */ name) =>
    Array.from(trace[name], (value, i) => (Number.isFinite(value) && Number.isFinite(old[name][i]) ? old[name][i] + share * (value - old[name][i]) : value));
  return { ...trace, x: between("x"), y: between("y") };
}
