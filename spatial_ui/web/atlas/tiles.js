// @ts-check
// The choice of tiles. It belongs to the browser's tab and not to the address, so that no link can make a
// visitor's browser call another host.
import { element } from "../common.js";

/** @typedef {{title: string, url: string, host: string, credit: string, deepest: number, on: boolean}} Tiles */

const KEPT_AS = "spillover-tiles";

/** @param {string} [url] With it, the choice is kept. */
function remembered(url) {
  try {
    if (url !== undefined) sessionStorage.setItem(KEPT_AS, url);
    return sessionStorage.getItem(KEPT_AS);
  } catch {
    return null; // storage is switched off
  }
}

export class TileChoice {
  /**
   * @param {HTMLElement} parent
   * @param {() => void} changed
   */
  constructor(parent, changed) {
    /** @type {HTMLSelectElement} */
    this.menu = Object.assign(element(parent, "select", "so-tiles"), { ariaLabel: "Background" });
    this.changed = changed;
    /** @type {Tiles[]} */
    this.offered = [];
    this.arrived = this.failed = false;
    this.menu.onchange = () => {
      remembered(this.menu.value);
      this.arrived = this.failed = false;
      changed();
    };
  }

  /** @param {Tiles[]} offered */
  offer(offered) {
    this.menu.hidden = !offered.length;
    if (JSON.stringify(offered) === JSON.stringify(this.offered)) return;
    this.offered = offered;
    const options = offered.map(({ title, host, url }) => new Option(`${title}: loads from ${host}`, url));
    this.menu.replaceChildren(new Option("Coastlines and towns (offline)", ""), ...options);
    const wanted = remembered() ?? offered.find(({ on }) => on)?.url;
    this.menu.value = offered.find(({ url }) => url === wanted)?.url ?? "";
  }

  get chosen() {
    return this.offered.find(({ url }) => url === this.menu.value);
  }

  /** Whether the tiles hide the built-in ground. */
  get showing() {
    return Boolean(this.chosen) && (this.arrived || !this.failed);
  }

  /** @param {string} own The credit of the built-in ground. */
  credit(own) {
    const { chosen } = this;
    if (!chosen) return own;
    return this.showing ? chosen.credit : `No tiles came from ${chosen.host}. ${own}`;
  }

  /**
   * @param {any} deck
   * @param {any} layer
   */
  fill(deck, layer) {
    const { chosen } = this;
    const note = (/** @type {"arrived" | "failed"} */ what) => () => {
      if (this[what] || this.chosen !== chosen) return;
      this[what] = true;
      this.changed();
    };
    if (!chosen) return null;
    return layer.clone({
      id: `tiles ${chosen.url}`,
      data: chosen.url,
      maxZoom: chosen.deepest,
      onTileLoad: note("arrived"),
      onTileError: note("failed"),
      renderSubLayers: (/** @type {any} */ props) => props.data && new deck.BitmapLayer(props, { data: null, image: props.data, bounds: props.tile.boundingBox.flat() }),
    });
  }
}
