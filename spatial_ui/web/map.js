// The map: legend, pan, zoom, hover and click. Maps of the same geometry share their view.
import { hub, send } from "./live/hub.js";
import { digits, element, geometry, onTheme, setText, spell, theme, unpack } from "./common.js";
import { hatched } from "./hatching.js";
import { brushing, hover } from "./linked/link.js";
import { MapLink } from "./linked/map_link.js";
import { unproject } from "./linked/projection.js";
import { paint } from "./paint.js";

const PLACE_STEP = 0.03; // of the longer side of the map
const views = new Map();
const maps = new Set();

export default async function (host, component) {
  const map = (host.map ??= new MapView(host));
  map.component = component;
  const shapes = await geometry(component.data.url);
  if (shapes && map.component === component) map.update(component.data, shapes);
}

// All of a map's data that shows in its picture.
export const painted = (data) => JSON.stringify({ ...data, alt: undefined, values: undefined });

class MapView {
  constructor(host) {
    this.title = element(host, "div", "so-title");
    this.frame = element(host, "div", "so-canvas");
    this.canvas = Object.assign(element(this.frame, "canvas"), { tabIndex: 0, role: "img" });
    this.tip = element(this.frame, "div", "so-tip");
    this.tip.ariaLive = "polite";
    this.note = element(this.frame, "div", "so-note");
    this.legend = element(host, "div", "so-legend");
    const tools = element(this.frame, "div", "so-tools");
    for (const [text, label, factor] of [["+", "Zoom in", 1.6], ["−", "Zoom out", 1 / 1.6], ["⌂", "Whole map", 0]]) {
      Object.assign(element(tools, "button", "", text), { title: label, ariaLabel: label, onclick: () => this.zoom(factor) });
    }
    this.link = new MapLink(this, tools);
    this.listen();
    const resized = new ResizeObserver(() => (this.measure(), this.draw()));
    resized.observe(this.frame);
    onTheme(host, () => this.draw());
    maps.add(this);
    host.dispose = () => (resized.disconnect(), maps.delete(this), this.link.dispose());
  }

  update(data, shapes) {
    const repaint = !hub.moving || painted(data) !== painted(this.data);
    Object.assign(this, { data, shapes, cells: unpack(data.raster?.classes), levels: unpack(data.raster?.levels) });
    for (const name of ["fills", "values", "links", "marked"]) this[name] = unpack(data[name]);
    this.given = unpack(data.selected);
    if (!brushing || !this.selected) this.selected = this.given;
    if (!views.has(data.url)) views.set(data.url, { zoom: 1, x: shapes.size[0] / 2, y: shapes.size[1] / 2 });
    this.view = views.get(data.url);
    setText(this.title, (this.title.title = data.title));
    this.canvas.ariaLabel = `Map: ${data.title}. ${data.alt}`;
    this.canvas.ariaDescription = `Arrow keys move between regions, and Enter selects one.${data.click ? " With Shift they move the chosen place." : ""}`;
    setText(this.note, data.note);
    if (repaint) this.draw();
  }

  // Asking for these in every frame would make the browser lay out the page twice.
  measure() {
    this.room = { width: this.frame.clientWidth, height: this.frame.clientHeight, em: parseFloat(getComputedStyle(this.frame).fontSize) };
    this.look = theme(this.canvas);
  }

  draw() {
    if (!this.room || !hub.moving) this.measure();
    if (!this.data || !this.room.width || !this.room.height) return;
    legend(this.legend, this.data, this.room.width / this.room.em);
    this.ratio = 2; // twice the pixels smooth the edges
    const [width, height] = [this.room.width * this.ratio, this.room.height * this.ratio];
    if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
    paint(this);
    this.link.mark(this.link.row);
  }

  // Canvas pixels = unit coordinates × scale + (x, y).
  pixelView() {
    const { width, height } = this.canvas;
    const margin = (this.shapes.points ? 24 : 8) * this.ratio;
    const scale = this.view.zoom * Math.min((width - margin) / this.shapes.size[0], (height - margin) / this.shapes.size[1], 1e5);
    return { scale, x: width / 2 - this.view.x * scale, y: height / 2 - this.view.y * scale };
  }

  unitAt(event) {
    const { scale, x, y } = this.pixelView();
    return [(event.offsetX * this.ratio - x) / scale, (event.offsetY * this.ratio - y) / scale];
  }

  rowAt(event) {
    const [column, row] = [event.offsetX, event.offsetY].map((offset) => Math.round(offset * this.ratio));
    return this.ids?.[row * this.canvas.width + column] ?? -1;
  }

  zoom(factor, [x, y] = [this.view.x, this.view.y]) {
    const zoom = Math.min(500, Math.max(1, this.view.zoom * factor));
    const kept = this.view.zoom / zoom;
    const [cx, cy] = zoom === 1 ? this.shapes.size.map((side) => side / 2) : [x + (this.view.x - x) * kept, y + (this.view.y - y) * kept];
    this.move({ zoom, x: cx, y: cy });
  }

  move(view) {
    Object.assign(this.view, view);
    this.due ??= requestAnimationFrame(() => {
      this.due = null;
      for (const map of maps) if (map.view === this.view) map.draw();
    });
  }

  listen() {
    const { canvas } = this;
    let travelled = 0;
    canvas.onpointerdown = (event) => ((travelled = 0), canvas.setPointerCapture(event.pointerId), this.link.begin(event));
    canvas.onpointerup = canvas.onpointercancel = () => this.link.finish();
    canvas.onpointermove = (event) => {
      if (!this.data) return;
      if (!event.buttons) return this.describe(this.rowAt(event), event.offsetX, event.offsetY, this.unitAt(event));
      travelled += Math.abs(event.movementX) + Math.abs(event.movementY);
      if (this.link.extend(event)) return this.describe(-1, 0, 0, [NaN, NaN]);
      const step = this.ratio / this.pixelView().scale;
      if (travelled > 4) this.move({ x: this.view.x - event.movementX * step, y: this.view.y - event.movementY * step });
    };
    canvas.onpointerleave = canvas.onblur = () => ((this.tip.textContent = ""), this.data && hover(this.data.url, -1));
    canvas.onclick = (event) => this.data && travelled <= 4 && this.pick(this.rowAt(event), this.unitAt(event), event.shiftKey);
    canvas.onwheel = (event) => {
      // The plain wheel scrolls the page until the visitor has clicked on the map.
      if (!this.data || !(event.ctrlKey || document.activeElement === canvas)) return;
      event.preventDefault();
      this.zoom(Math.exp(-event.deltaY / 400), this.unitAt(event));
    };
    canvas.oncontextrestored = () => this.draw();
    canvas.onkeydown = (event) => this.data && this.key(event);
  }

  pick(row, [x, y], add) {
    const { shapes, data } = this;
    if (data.click && (row < 0 || !shapes.points)) {
      this.place = [x, y];
      const place = unproject(shapes.projection, x, y);
      if (place.some(Number.isNaN)) return;
      return send(this.component, { [data.click]: place.map((value) => Number(value.toPrecision(8))).join(",") });
    }
    const again = this.selected.includes(row) && (add || this.selected.length === 1);
    const others = add ? [...this.selected].filter((other) => other !== row) : [];
    send(this.component, { sel: spell(row < 0 || again ? others : [...others, row]) });
  }

  // The arrow keys go to the nearest region in their direction.
  key(event) {
    const { centres, n } = this.shapes;
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const from = Math.min(this.cursor ?? this.selected[0] ?? 0, n - 1);
    if (event.key === "Enter") return this.pick(from, centres.subarray(2 * from), event.shiftKey);
    if (!way) return;
    event.preventDefault();
    if (event.shiftKey && this.data.click) {
      const place = (this.place ?? [this.view.x, this.view.y]).map((at, i) => at + (way[i] * PLACE_STEP) / this.view.zoom);
      return this.pick(-1, place.map((at, i) => Math.min(this.shapes.size[i], Math.max(0, at))));
    }
    let best = Infinity;
    this.cursor = from;
    for (let i = 0; i < n; i++) {
      const [dx, dy] = [centres[2 * i] - centres[2 * from], centres[2 * i + 1] - centres[2 * from + 1]];
      const ahead = dx * way[0] + dy * way[1];
      if (ahead > 1e-7 && (dx * dx + dy * dy) / ahead < best) [best, this.cursor] = [(dx * dx + dy * dy) / ahead, i];
    }
    if (this.view.zoom > 1) this.move({ x: centres[2 * this.cursor], y: centres[2 * this.cursor + 1] });
    const { scale, x, y } = this.pixelView();
    this.describe(this.cursor, (centres[2 * this.cursor] * scale + x) / this.ratio, (centres[2 * this.cursor + 1] * scale + y) / this.ratio);
  }

  describe(row, left, top, unit) {
    const { tip, data } = this;
    hover(data.url, row);
    tip.textContent = row < 0 ? this.cellValue(unit) : "";
    if (row >= 0) {
      element(tip, "b", "", this.shapes.names[row]);
      const named = data.labels.length === data.colours.length ? data.labels[this.fills[row]] : "";
      tip.append(this.fills[row] === 255 ? "no value" : this.values ? digits(this.values[row]) : (named ?? ""));
    }
    const right = left > this.frame.clientWidth / 2;
    Object.assign(tip.style, { left: `${left}px`, top: `${top}px`, translate: `${right ? "calc(-100% - 8px)" : "8px"} -100%` });
  }

  cellValue([x, y]) {
    if (!this.cells) return "";
    const { box, columns, range } = this.data.raster;
    const [across, down] = [(x - box[0]) / (box[2] - box[0]), (y - box[1]) / (box[3] - box[1])];
    const cell = Math.floor((down * this.cells.length) / columns) * columns + Math.floor(across * columns);
    if (across < 0 || across >= 1 || (this.cells[cell] ?? 255) === 255) return "";
    return `≈ ${digits(Number((range[0] + (this.levels[cell] / 255) * (range[1] - range[0])).toPrecision(3)))}`;
  }
}

const LABEL_GAP = 0.45; // em

// `width` is in ems.
export function legend(parent, { colours, labels, missing, axes, hatches = [] }, width) {
  const source = JSON.stringify([colours, labels, missing, hatches, width]);
  if (source === parent.source) return;
  parent.source = source;
  parent.replaceChildren();
  const fills = colours.map((fill, i) => hatched(fill, hatches[i]));
  const swatch = (fill, label) => element(parent, "span", "so-swatch", label).style.setProperty("--fill", fill);
  if (axes?.length) {
    const key = element(parent, "div", "so-two-way");
    const square = element(key, "div");
    for (const i of [6, 7, 8, 3, 4, 5, 0, 1, 2]) Object.assign(element(square, "div"), { title: labels[i] }).style.background = fills[i];
    for (const words of [`↑ ${axes[1]}`, `→ ${axes[0]}`]) element(key, "span", "", words);
  } else if (labels.length === colours.length) fills.forEach((fill, i) => swatch(fill, labels[i]));
  else if (labels.length) {
    // Labels that would touch get smaller, and then stand above and below the bar in turn.
    const room = (Math.min(width, 30) / colours.length - LABEL_GAP) / Math.max(...labels.map((label, i) => (label + (labels[i + 1] ?? "")).length / 2));
    const bar = element(parent, "div", `so-bar ${room < 0.425 ? "so-tight" : ""} ${room < 0.36 ? "so-crowded" : ""}`);
    fills.forEach((fill, i) => {
      const step = element(bar, "div");
      step.style.background = fill;
      element(step, "span", "", labels[i] ?? "");
    });
  }
  if (missing.count) swatch(missing.colour, `${missing.label} (${missing.count.toLocaleString("en-US")})`);
}
