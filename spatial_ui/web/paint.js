// Draws one frame of a map: study area or surface, regions, links, outlines and markers.
import { hatch } from "./hatching.js";
import { regionNames, scaleBar } from "./linked/lettering.js";
import { colour, pixel, rasterise, runs } from "./raster.js";

const [PLAIN, MISSING] = [254, 255];
const MOST_OUTLINED = 150;

export function paint(map) {
  const { canvas, shapes, data, ratio, look } = map;
  const context = canvas.getContext("2d", { willReadFrequently: true });
  const view = map.pixelView();
  const dots = shapes.points || Boolean(data.raster);
  const spacing = (view.scale * Math.sqrt(Math.max(shapes.size[0] * shapes.size[1], 0.02) / shapes.n)) / ratio;
  const radius = dots ? ratio * Math.min(data.raster ? 4 : 9, Math.max(data.raster ? 0.8 : 1.3, spacing / (data.raster ? 6 : 4.2))) : 0;
  const stamp = JSON.stringify([data.url, view, canvas.width, canvas.height, radius]);
  if (stamp !== map.stamp) {
    map.stamp = stamp;
    map.ids = rasterise(shapes, view, canvas.width, canvas.height, radius);
    map.runs = runs(map.ids, canvas.width);
    map.image = context.createImageData(canvas.width, canvas.height);
  }
  const darken = dots ? (radius > 2.5 * ratio ? 0.55 : 0.1) : Math.min(0.42, spacing / 45);
  const [fills, borders] = [palette(data, 0), palette(data, darken)];
  const shades = new Uint32Array(2 * map.fills.length);
  for (let i = 0; i < map.fills.length; i++) {
    shades[2 * i] = fills[map.fills[i]];
    shades[2 * i + 1] = borders[map.fills[i]];
  }
  // Many outlines would hide the colours and be slow to draw, so there the rest of the map fades instead.
  const faded = map.selected.length > MOST_OUTLINED;
  if (faded) {
    for (let i = 0; i < shades.length; i++) shades[i] &= 0x30ffffff;
    for (const row of map.selected) for (const i of [2 * row, 2 * row + 1]) shades[i] |= 0xff000000;
  }
  colour(map.image, map.runs, shades);
  context.putImageData(map.image, 0, 0);
  context.lineJoin = "round";
  context.globalCompositeOperation = "destination-over";
  if (dots && map.links) links(context, map, view);
  // Thousands of borders would hide a surface.
  if (dots && shapes.shapes.length < 600) stroke(context, outlines(shapes, view, shapes.shapes.subarray(1).keys()), "#8b95a3", ratio * 0.7);
  if (data.raster) surface(context, map, view);
  context.globalCompositeOperation = "source-over";
  if (data.hatches?.length) hatch(context, data, fills, ratio);
  if (!dots && map.links) links(context, map, view, spacing);
  const around = (rows) => (dots ? discs(shapes, view, rows, radius + ratio) : outlines(shapes, view, rows));
  const heavy = map.selected.length < 30 ? ratio : ratio / 2;
  stroke(context, around(map.marked), "#1a2330", 1.6 * ratio);
  const chosen = around(faded ? [] : map.selected);
  stroke(context, chosen, "#1a2330", 4.5 * heavy);
  stroke(context, chosen, look.selected, 2.6 * heavy);
  if (map.links && shapes.n <= 10) names(context, map, view, look);
  else if (data.names) regionNames(context, map, view);
  if (!/so-(bare|small)/.test(data.classes)) scaleBar(context, map, view.scale);
  for (const [x, y, size, fill] of data.circles) {
    const marker = discs({ centres: [x, y] }, view, [0], size * ratio);
    context.fillStyle = fill;
    context.fill(marker);
    stroke(context, marker, "#1a2330", ratio);
  }
}

function palette(data, darken) {
  const table = new Uint32Array(256);
  data.colours.forEach((hex, i) => (table[i] = pixel(hex, darken)));
  table[PLAIN] = pixel("#ffffff", darken);
  table[MISSING] = pixel(data.missing.colour, darken);
  return table;
}

function stroke(context, path, style, width) {
  Object.assign(context, { strokeStyle: style, lineWidth: width });
  context.stroke(path);
}

function outlines({ shapes, rings, vertices }, { scale, x, y }, rows) {
  const path = new Path2D();
  for (const row of rows) {
    for (let ring = shapes[row]; ring < shapes[row + 1]; ring++) {
      for (let v = rings[ring]; v < rings[ring + 1]; v++) {
        path[v === rings[ring] ? "moveTo" : "lineTo"](vertices[2 * v] * scale + x, vertices[2 * v + 1] * scale + y);
      }
    }
  }
  return path;
}

function discs({ centres }, { scale, x, y }, rows, radius) {
  const path = new Path2D();
  for (const row of rows) {
    const [cx, cy] = [centres[2 * row] * scale + x, centres[2 * row + 1] * scale + y];
    path.moveTo(cx + radius, cy);
    path.arc(cx, cy, radius, 0, 2 * Math.PI);
  }
  return path;
}

function links(context, { shapes, links: pairs, ratio }, view, spacing = 0) {
  const path = new Path2D();
  const at = (row) => [shapes.centres[2 * row] * view.scale + view.x, shapes.centres[2 * row + 1] * view.scale + view.y];
  for (let k = 0; k < pairs.length; k += 2) {
    path.moveTo(...at(pairs[k]));
    path.lineTo(...at(pairs[k + 1]));
  }
  // Lines of one pixel take a much faster path through the browser's renderer.
  stroke(context, path, "rgba(42,122,185,.8)", pairs.length > 1500 ? 1 : 1.2 * ratio);
  if (spacing > 14) {
    context.fillStyle = "#1a2330";
    context.fill(discs(shapes, view, shapes.names.keys(), Math.min(3, spacing / 14) * ratio));
  }
}

// A graph small enough for the blackboard names its nodes.
function names(context, { shapes, ratio }, { scale, x, y }, look) {
  Object.assign(context, { font: `600 ${look.size * ratio}px ${look.font}`, textAlign: "center" });
  Object.assign(context, { fillStyle: "#1a2330", strokeStyle: "#dfe6ee", lineWidth: 4 * ratio });
  shapes.names.forEach((name, row) => {
    const place = [name.slice(0, 14), shapes.centres[2 * row] * scale + x, shapes.centres[2 * row + 1] * scale + y - 9 * ratio];
    context.strokeText(...place);
    context.fillText(...place);
  });
}

function surface(context, { data, cells }, { scale, x, y }) {
  const { columns, box } = data.raster;
  const sheet = new OffscreenCanvas(columns, cells.length / columns);
  const image = new ImageData(sheet.width, sheet.height);
  const table = palette(data, 0).fill(0, MISSING);
  new Uint32Array(image.data.buffer).set(Uint32Array.from(cells, (cell) => table[cell]));
  sheet.getContext("2d", { willReadFrequently: true }).putImageData(image, 0, 0);
  context.imageSmoothingEnabled = false;
  context.drawImage(sheet, box[0] * scale + x, box[1] * scale + y, (box[2] - box[0]) * scale, (box[3] - box[1]) * scale);
}
