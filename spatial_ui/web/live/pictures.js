// @ts-check
// One map or chart as a file for a paper: on white, and under a title of one's own.
import { withChanges } from "./address.js";

/** @import { Part } from "./stage.js" */

const PNG_WIDTH = 2400;
const CHART = { width: 760, height: 520 };
const INK = "#1a2330";

/**
 * A title without its hint to click or drag, as `layout.without_hint` has it.
 * @param {string} title
 */
export const withoutHint = (title) => title.replace(/\s*[:;,.(]\s*(click|drag|brush|hover)\b.*$/i, "");

/**
 * @param {string} url The route of the screen's pictures.
 * @param {string} key
 * @param {string} title
 * @param {string[]} folds
 */
export const mapUrl = (url, key, title, folds) => `${url}?${withChanges(location.search, { _key: key, _title: title, _open: folds })}`;

/**
 * The plot of a linked view, which makes its own picture. A table has none.
 * @param {Part} part
 */
export function plotOf(part) {
  const { view } = /** @type {any} */ (part.host);
  return view?.picture ? view : null;
}

/**
 * @param {Part} part
 * @param {string} title
 * @returns {Promise<Blob>} As SVG.
 */
export async function chart(part, title) {
  const plot = /** @type {any} */ (part.host.querySelector(".js-plotly-plot"));
  if (!plot) throw new Error("The chart has not been drawn yet. Scroll to it, and try again.");
  const { font, paper_bgcolor: paper, margin } = plot.layout;
  /** @type {(value: any) => any} */
  const onWhite = (value) => {
    if (typeof value === "string") return { [font.color]: INK, [paper]: "#ffffff", scattergl: "scatter" }[value] ?? value;
    if (Array.isArray(value)) return value.map(onWhite);
    if (value?.constructor !== Object) return value;
    return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, name === "gridcolor" ? "#d9dfe7" : onWhite(inner)]));
  };
  const text = title.replaceAll("&", "&amp;").replaceAll("<", "&lt;");
  const heading = { text: `<b>${text}</b>`, x: 0.02, y: 0.98, xref: "container", yref: "container", yanchor: "top" };
  const layout = { ...onWhite(plot.layout), ...CHART, title: heading, margin: { ...margin, t: margin.t + (title ? 44 : 4), r: 24 } };
  layout.font.family = "sans-serif";
  const url = await /** @type {any} */ (globalThis).Plotly.toImage({ data: onWhite(plot.data), layout }, { format: "svg", ...CHART });
  return new Blob([decodeURIComponent(url.slice(url.indexOf(",") + 1))], { type: "image/svg+xml" });
}

/**
 * @param {Blob} svg
 * @returns {Promise<Blob>}
 */
export async function asPng(svg) {
  const [width, height] = String(/viewBox="([^"]+)"/.exec(await svg.text())?.[1]).split(" ").slice(2).map(Number);
  const image = Object.assign(new Image(), { src: URL.createObjectURL(svg) });
  await image.decode();
  const canvas = new OffscreenCanvas(PNG_WIDTH, Math.round((PNG_WIDTH * height) / width));
  canvas.getContext("2d")?.drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return canvas.convertToBlob();
}
