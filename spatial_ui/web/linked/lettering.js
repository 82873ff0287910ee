// @ts-check
// The scale bar and the names of regions, painted onto a map.

/** @import { Box } from "./shapes.js" */

/**
 * The longest round length up to `most`, as 1, 2 or 5 times a power of ten.
 * @param {number} most
 */
export function roundLength(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((step) => step * power <= most) ?? 1);
}

/**
 * @param {number} most The greatest length of the bar.
 * @param {string} unit
 * @returns {[number, string]} Its length in the same unit, and its label.
 */
export function barOf(most, unit) {
  /** @type {Record<string, [number, string] | false>} */
  const handier = { m: most >= 1000 && [1000, "km"], km: most < 1 && [0.001, "m"], ft: most >= 5280 && [5280, "mi"] };
  const [size, name] = handier[unit.replace("US ", "")] || [1, unit];
  const length = roundLength(most / size);
  return [length * size, `${length.toLocaleString("en-US", { maximumSignificantDigits: 1 })} ${length === 1 ? name.replace("units", "unit") : name}`];
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {any} map
 * @param {number} scale Pixels for the whole width of the map.
 */
export function scaleBar(context, map, scale) {
  const { shapes, ratio, look, canvas } = map;
  if (!shapes.ground || canvas.width < 180 * ratio) return;
  // Setting a font on the map's own canvas would make the browser restyle the page in every frame.
  const stamp = JSON.stringify([map.stamp, look]);
  if (map.bar?.stamp !== stamp) map.bar = { stamp, picture: barPicture(map, shapes.ground / scale) };
  const { picture } = map.bar;
  // On a lattice or another map that fills its frame, a bar in no known unit is not worth the cells that it hides.
  const row = (canvas.height - picture.height + 4 * ratio) * canvas.width;
  const hides = [10, 40, 70, 100].some((inset) => map.ids[row + canvas.width - inset * ratio] >= 0);
  if (hides && shapes.unit === "map units") return;
  context.drawImage(picture, canvas.width - picture.width, canvas.height - picture.height);
}

/**
 * @param {any} map
 * @param {number} perPixel The length on the ground of one pixel.
 */
function barPicture({ shapes, ratio, look, canvas }, perPixel) {
  const [length, label] = barOf(Math.min(90 * ratio, canvas.width / 4) * perPixel, shapes.unit);
  const picture = Object.assign(document.createElement("canvas"), { width: 200 * ratio, height: Math.ceil((look.size + 3) * ratio) });
  const context = /** @type {CanvasRenderingContext2D} */ (picture.getContext("2d", { willReadFrequently: true }));
  const [right, base] = [picture.width - 3 * ratio, picture.height - 3 * ratio];
  const bar = new Path2D(`M${right} ${base - 4 * ratio}v${4 * ratio}h${-length / perPixel}v${-4 * ratio}`);
  Object.assign(context, { font: `${0.72 * look.size * ratio}px ${look.font}`, textAlign: "right", globalAlpha: 0.8, fillStyle: look.paper });
  const lettering = context.measureText(label).width + 6 * ratio;
  const beside = lettering > length / perPixel; // above the bar it would run into the left end
  const width = length / perPixel + (beside ? lettering : 3 * ratio);
  context.fillRect(right - width, 0, picture.width, picture.height);
  context.fillStyle = look.ink;
  context.fillText(label, right - 3 * ratio - (beside ? length / perPixel : 0), base - (beside ? 0 : 4 * ratio));
  Object.assign(context, { strokeStyle: look.ink, lineWidth: ratio });
  context.stroke(bar);
  return picture;
}

/**
 * Keep the labels, in the order given, that touch no earlier one.
 * @template {Box} T
 * @param {Iterable<T>} labels
 * @param {number} most
 */
export function uncrowded(labels, most) {
  /** @type {T[]} */
  const kept = [];
  for (const a of labels) {
    if (!kept.some((b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom)) kept.push(a);
    if (kept.length === most) break;
  }
  return kept;
}

/**
 * As many names as fit. Zooming in makes room for more.
 * @param {CanvasRenderingContext2D} context
 * @param {any} map
 * @param {{scale: number, x: number, y: number}} view
 */
export function regionNames(context, map, { scale, x, y }) {
  const { shapes, ratio, look, canvas, runs } = map;
  const size = 0.74 * look.size * ratio;
  Object.assign(context, { font: `600 ${size}px ${look.font}`, textAlign: "center", textBaseline: "middle" });
  if (map.lettered?.stamp !== map.stamp) {
    // The regions that cover most of the picture come first.
    const cover = new Float64Array(shapes.n);
    for (let i = 0; i < runs.length; i += 3) cover[runs[i + 2] >> 1] += runs[i + 1] - runs[i];
    const rows = [...cover.keys()].filter((row) => cover[row]).sort((a, b) => cover[b] - cover[a]).slice(0, 1500);
    const labels = rows.map((row) => {
      const text = shapes.names[row].slice(0, 24);
      const [across, down] = [shapes.centres[2 * row] * scale + x, shapes.centres[2 * row + 1] * scale + y - (shapes.points ? size : 0)];
      const half = context.measureText(text).width / 2 + size / 3;
      return { text, across, down, left: across - half, right: across + half, top: down - 0.75 * size, bottom: down + 0.75 * size };
    });
    map.lettered = { stamp: map.stamp, labels: uncrowded(labels.filter(({ left, right }) => left > 0 && right < canvas.width), 120) };
  }
  Object.assign(context, { fillStyle: "#1a2330", strokeStyle: "#ffffffd9", lineWidth: 2.6 * ratio });
  for (const { text, across, down } of map.lettered.labels) {
    context.strokeText(text, across, down);
    context.fillText(text, across, down);
  }
  context.textBaseline = "alphabetic";
}
