// @ts-check
// A map in its place on the earth, drawn by deck.gl. It takes the data of an ordinary map, and falls back on one.
import { digits, element, geometry, onTheme, setText, spell, theme, unpack } from "../common.js";
import { uncrowded } from "../linked/lettering.js";
import { within } from "../linked/shapes.js";
import { hub } from "../live/hub.js";
import ordinary, { legend } from "../map.js";
import { areasOf, layerData } from "./layers.js";
import { hasWebGL, loadDeck, loadShapes } from "./loading.js";
import { TileChoice } from "./tiles.js";

/**
 * @param {any} host
 * @param {{data: any}} component
 */
export default async function (host, { data }) {
  host.latest = data;
  if ("spilloverFiles" in globalThis) return fallBack(host, "A saved page shows the ordinary map.");
  if (host.map || !hasWebGL()) return fallBack(host, "This browser cannot use WebGL, which the atlas needs, so this is the ordinary map.");
  const atlas = (host.atlas ??= new Atlas(host));
  setText(atlas.title, data.title);
  atlas.canvas.ariaLabel = `Map: ${data.title}. ${data.alt}`;
  const { earth } = data;
  const [deck, outlines, places, cells, ground] = await Promise.all([loadDeck(), geometry(data.url), ...[earth.places, earth.cells, earth.ground].map(loadShapes)]);
  if (host.latest !== data || host.atlas !== atlas) return;
  if (deck && outlines && places && !earth.cells === !cells && !earth.ground === !ground) atlas.update(deck, data, { places, cells, ground, names: outlines.names });
  else setText(atlas.status, "The atlas did not load. Reload the page to try again.");
}

/**
 * @param {any} host
 * @param {string} reason
 */
function fallBack(host, reason) {
  if (!host.map) {
    host.dispose?.();
    element(host, "div", "so-fallback", reason).role = "status";
  }
  return ordinary(host, { data: host.latest });
}

class Atlas {
  /** @param {any} host */
  constructor(host) {
    this.host = host;
    this.title = element(host, "div", "so-title");
    this.frame = element(host, "div", "so-canvas");
    this.canvas = Object.assign(element(this.frame, "canvas"), { role: "img", ariaDescription: "Arrow keys pan, and with Shift they turn and tilt." });
    this.labels = element(this.frame, "div", "so-towns");
    this.status = element(this.frame, "div", "so-note", "Loading the atlas…");
    this.credit = element(this.frame, "div", "so-credit");
    this.tip = element(this.frame, "div", "so-tip");
    this.legend = element(host, "div", "so-legend");
    this.tiles = new TileChoice(this.frame, () => this.draw());
    this.tiles.offer([]);
    /** @type {any} */
    this.data = this.shapes = this.library = this.deck = this.camera = this.converter = null;
    /** @type {[string, string, () => object][]} */
    const buttons = [
      ["+", "Zoom in", () => ({ zoom: this.camera.zoom + 0.7 })],
      ["−", "Zoom out", () => ({ zoom: Math.max(-1, this.camera.zoom - 0.7) })],
      ["↻", "Turn (or drag with the right button)", () => ({ bearing: this.camera.bearing + 30 })],
      ["⌂", "Whole map", () => this.home()],
    ];
    const tools = element(this.frame, "div", "so-tools");
    for (const [text, label, change] of buttons) {
      Object.assign(element(tools, "button", "", text), { title: label, ariaLabel: label, onclick: () => this.deck && this.look({ ...this.camera, ...change() }) });
    }
    // The plain wheel scrolls the page until the visitor has clicked on the map.
    const spare = (/** @type {WheelEvent} */ event) => event.ctrlKey || document.activeElement === this.canvas || event.stopPropagation();
    this.frame.addEventListener("wheel", spare, { capture: true, passive: true });
    this.canvas.addEventListener("webglcontextlost", () => host.atlas === this && fallBack(host, "WebGL has stopped, so this is the ordinary map."));
    // deck.gl's own click has a time limit, which a slow picture makes it miss.
    let pressed = [0, 0];
    this.canvas.addEventListener("pointerdown", (/** @type {PointerEvent} */ event) => (pressed = [event.offsetX, event.offsetY]));
    this.canvas.addEventListener("click", (/** @type {MouseEvent} */ { offsetX: x, offsetY: y, shiftKey }) => {
      if (this.deck?.isInitialized && Math.hypot(x - pressed[0], y - pressed[1]) < 5) this.pick(this.rowOf(this.deck.pickObject({ x, y, radius: 3 }) ?? {}), shiftKey);
    });
    onTheme(host, () => this.draw());
    host.dispose = () => {
      host.atlas = host.dispose = null;
      this.deck?.finalize();
      host.replaceChildren();
    };
  }

  /**
   * @param {any} library
   * @param {any} data
   * @param {any} shapes
   */
  update(library, data, shapes) {
    const before = this.data?.earth;
    Object.assign(this, { library, data, shapes });
    const { earth } = data;
    this.converter ??= new library.JSONConverter({ configuration: { classes: { ...library } } });
    this.described = this.converter.convert(earth.deck);
    this.tiles.offer(earth.tiles);
    setText(this.status, data.note);
    this.deck ??= new library.Deck({
      canvas: this.canvas,
      touchAction: "pan-y",
      // Lit from above, so that the tops keep the colours of the legend and the walls are darker.
      effects: [new library.LightingEffect({ sky: new library.AmbientLight({ intensity: 1 }), sun: new library.DirectionalLight({ direction: [1.2, 0.8, -3], intensity: 0.9 }) })],
      onViewStateChange: (/** @type {any} */ { viewState }) => this.look({ ...viewState, normalize: this.camera.normalize }),
      onResize: () => this.look(this.camera),
      onAfterRender: () => (this.host.dataset.drawn = String(Number(this.host.dataset.drawn ?? 0) + 1)),
      onHover: (/** @type {any} */ info) => this.describe(info),
    });
    if (before?.places !== earth.places || before.deck.initialViewState.pitch !== earth.deck.initialViewState.pitch) this.camera = this.home();
    this.draw();
  }

  home() {
    const [west, south, east, north] = this.data.earth.bounds;
    const { clientWidth: width, clientHeight: height } = this.frame;
    const { pitch, bearing } = this.described.initialViewState;
    const padding = Math.min(width, height) * (east - west > 300 ? 0 : 0.1);
    const { longitude, latitude, zoom } = new this.library.WebMercatorViewport({ width, height }).fitBounds([[west, south], [east, north]], { padding, maxZoom: 20 });
    const world = east - west > 300;
    const tall = this.data.earth.tallest;
    const camera = { longitude, latitude, zoom, pitch, bearing, position: [0, 0, world ? 0 : 0.25 * tall], normalize: !world, minZoom: -1, maxZoom: 22, maxPitch: 70 };
    // Tilted and raised, the map takes another room. Its corners are seldom filled, and may reach just outside.
    for (let step = 0; pitch && !world && step < 8; step++) {
      const viewport = new this.library.WebMercatorViewport({ ...camera, width, height });
      const corners = [west, east].flatMap((lon) => [south, north].flatMap((lat) => [0, 0.8 * tall].map((z) => viewport.project([lon, lat, z]))));
      const reach = Math.max(...corners.flatMap(([x, y]) => [Math.abs((2 * x) / width - 1), Math.abs((2 * y) / height - 1) / 1.1]));
      camera.zoom -= Math.max(-0.5, Math.min(0.5, 0.6 * Math.log2(reach)));
    }
    return { ...camera, longitude: ((longitude + 540) % 360) - 180 };
  }

  /** @param {any} camera */
  look(camera) {
    this.camera = camera;
    this.deck.setProps({ viewState: camera });
    this.nameTowns();
  }

  draw() {
    const { data, shapes, tiles, frame } = this;
    if (!data) return;
    if (!this.style || !hub.moving) this.style = { ...theme(frame), width: frame.clientWidth };
    const dark = parseInt(this.style.paper.slice(1, 3), 16) < 128;
    frame.style.background = !shapes.ground ? "var(--faint)" : dark ? "#141d29" : "#d7e6f1";
    const own = layerData(data, shapes, { dark, tiled: tiles.showing });
    const layers = this.described.layers.map((/** @type {any} */ layer) => (layer.id === "tiles" ? tiles.fill(this.library, layer) : layer.clone(own[layer.id]())));
    this.deck.setProps({ layers, views: this.described.views });
    legend(this.legend, data, this.style.width / this.style.size);
    setText(this.credit, tiles.credit(data.earth.credit));
    if (!hub.moving) this.look(this.camera);
  }

  /** The largest towns in view, and the regions if their names are asked for, as far as there is room. */
  nameTowns() {
    const { shapes, data, labels } = this;
    const { clientWidth: width, clientHeight: height } = this.frame;
    const viewport = new this.library.WebMercatorViewport({ ...this.camera, width, height });
    const regions = data.names ? shapes.places.centres.slice(0, 3500).map((/** @type {number[]} */ at, /** @type {number} */ row) => [shapes.names[row], ...at, true]) : [];
    const towns = this.tiles.showing ? [] : (shapes.ground?.towns ?? []);
    const room = data.names ? 4 : 22;
    const placed = [...regions, ...towns].flatMap(([name, lon, lat, region]) => {
      const [x, y, depth] = viewport.project([lon + 360 * Math.round((this.camera.longitude - lon) / 360), lat, 0]);
      const half = 3.2 * name.length + room;
      const seen = x > half && x < width - half && y > 40 && y < height - 24 && depth < 1;
      return seen ? [{ name, region, x, y, left: x - half, right: x + half, top: y - 8 - room, bottom: y + 8 }] : [];
    });
    labels.replaceChildren();
    // Raised regions would have the names of what lies behind them written over their sides.
    const [west, south, east, north] = data.earth.bounds;
    const turn = 360 * Math.round((this.camera.longitude - (west + east) / 2) / 360);
    const covered = within([[west, south], [west, north], [east, north], [east, south]].map(([lon, lat]) => viewport.project([lon + turn, lat])));
    const hidden = (/** @type {any} */ { x, y, region }) => data.earth.heights && !region && [0, 0.15 * height].some((rise) => covered(x, y + rise));
    for (const { name, region, x, y } of uncrowded(placed.filter((label) => !hidden(label)), data.names ? 120 : Math.round((width * height) / 16000))) {
      Object.assign(element(labels, "span", region ? "" : "so-town", name).style, { left: `${x}px`, top: `${y}px` });
    }
  }

  /**
   * @param {any} info
   * @returns {number} −1 for none.
   */
  rowOf({ layer, index }) {
    return index < 0 || !layer || layer.id === "cells" ? -1 : layer.id === "areas" ? areasOf(this.shapes.places, this.data.earth).owner[index] : index;
  }

  /** @param {any} info */
  describe(info) {
    const { tip, data, shapes } = this;
    const row = this.rowOf(info);
    const spelled = (/** @type {number} */ value) => (Number.isNaN(value) ? "no value" : digits(value));
    tip.textContent = info.layer?.id === "cells" && info.index >= 0 ? spelled(unpack(data.cell_values)[shapes.cells.owner[info.index]]) : "";
    if (row >= 0) {
      element(tip, "b", "", shapes.names[row]);
      tip.append(data.values ? spelled(unpack(data.values)[row]) : (data.labels[unpack(data.fills)[row]] ?? "no value"));
    }
    Object.assign(tip.style, { left: `${info.x}px`, top: `${info.y}px`, translate: `${info.x > this.frame.clientWidth / 2 ? "calc(-100% - 8px)" : "8px"} -100%` });
  }

  /**
   * @param {number} row
   * @param {boolean} add
   */
  pick(row, add) {
    /** @type {number[]} */
    const selected = [...unpack(this.data.selected)];
    const again = selected.includes(row) && (add || selected.length === 1);
    const others = add ? selected.filter((other) => other !== row) : [];
    hub.change({ sel: spell(row < 0 || again ? others : [...others, row]) });
  }
}
