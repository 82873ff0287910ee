// @ts-check
// During a drag, a chart's marks are painted on a canvas over Plotly's still frame. That takes a millisecond
// or two, where Plotly takes forty. Plotly draws the chart again on release.
import { setText, theme, unpack } from "../common.js";
import { axisFor, paintAxis, paintTitle } from "./axes.js";
import { GLIDE_MS } from "./fade.js";
import { canPaint, isPlainNote, linesOf, paintNote, paintRows, paintShape, paintTrace } from "./marks.js";

const AXES = /** @type {const} */ (["x", "y"]);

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
  const { xaxis, yaxis } = plot?._fullLayout ?? {};
  if (!xaxis?._length || !yaxis?._length || wording(plotted) !== wording(chart) || !canPaint(chart)) return false;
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
  const axes = AXES.map((name) => axisFor(plot._fullLayout[`${name}axis`], name, plotted.layout[`${name}axis`]?.range, chart.layout[`${name}axis`]?.range, traces));
  const [x, y] = [axes[0] ?? xaxis, axes[1] ?? yaxis];
  const rescaled = AXES.filter((_, i) => axes[i]?.own);
  const retitled = AXES.filter((name) => titleOf(plotted, name) !== titleOf(chart, name) || (rescaled.includes(name) && !titleOf(chart, name).includes("<")));
  const notes = chart.layout.annotations?.every(isPlainNote) ? chart.layout.annotations : null;
  // The style sheet hides what Plotly has drawn of these.
  const replaced = [...rescaled, ...retitled.map((name) => `${name}title`), reordered && "rows", notes && "notes"].filter(Boolean).join(" ");
  if (plot.dataset.sketched !== replaced) plot.dataset.sketched = replaced;
  const start = performance.now();
  const paint = () => {
    const share = from ? Math.min(1, (performance.now() - start) / GLIDE_MS) : 1;
    const context = /** @type {CanvasRenderingContext2D} */ (sheet.canvas.getContext("2d", { willReadFrequently: true }));
    context.reset();
    context.scale(devicePixelRatio, devicePixelRatio);
    const pen = { context, x, y, look: sheet.look, selected: new Set(unpack(chart.selected)) };
    if (reordered) paintRows(pen, chart.layout.yaxis);
    for (const name of rescaled) paintAxis(pen, name);
    for (const name of retitled) paintTitle(pen, name, linesOf(titleOf(chart, name))[0], plot);
    context.save();
    context.rect(x._offset, y._offset, x._length, y._length);
    context.clip();
    traces.forEach((/** @type {any} */ trace, /** @type {number} */ i) => paintTrace(pen, blend(before[i], trace, share)));
    for (const shape of chart.layout.shapes ?? []) paintShape(pen, shape);
    context.restore();
    for (const note of notes ?? []) paintNote(pen, note);
    if (share < 1) sheet.glide = requestAnimationFrame(paint);
  };
  cancelAnimationFrame(sheet.glide);
  paint();
  return !axes.includes(null);
}

/** @param {HTMLElement} host */
export function clearSketch(host) {
  const sheet = sheets.get(host);
  cancelAnimationFrame(sheet?.glide ?? 0);
  sheet?.canvas.parentElement?.removeAttribute("data-sketched");
  sheet?.canvas.remove();
}

/**
 * All of a chart that Plotly must draw: not the limits of its axes, their titles, the order of its rows or plain notes.
 * @param {any} chart
 */
function wording(chart) {
  const legend = chart.traces.filter((/** @type {any} */ trace) => trace.showlegend).map((/** @type {any} */ trace) => trace.name);
  const { xaxis, yaxis, annotations } = chart.layout;
  const rows = yaxis?.tickvals?.map ? { ...yaxis, ticktext: yaxis.ticktext?.toSorted() } : yaxis;
  const [x, y] = [xaxis, rows].map((axis) => (axis?.title?.text && !axis.title.text.includes("<") ? { ...axis, title: true } : axis));
  const layout = { ...chart.layout, xaxis: x, yaxis: y, annotations: annotations?.every(isPlainNote) || annotations };
  return JSON.stringify([layout, legend], (name, value) => (name === "shapes" || name === "range" ? undefined : value));
}

/** @type {(chart: any, name: "x" | "y") => string} */
const titleOf = (chart, name) => chart.layout[`${name}axis`]?.title?.text ?? "";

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
