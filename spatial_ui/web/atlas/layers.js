// @ts-check
// The data of each layer that maps/atlas.py describes, by its id.
import { unpack } from "../common.js";

const [PLAIN, MISSING] = [254, 255];
const SELECTED = [240, 180, 0];
const MOST_MARKED = 150;

/** @param {string} hex */
const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

/**
 * @param {any} places
 * @param {any} earth
 */
export const areasOf = (places, earth) => (earth.heights ? places.raised : places);

/**
 * The sides of all polygons, without those along which the world is cut.
 * @param {any} shapes
 */
function sides(shapes) {
  shapes.sides ??= shapes.polygons.flat().flatMap((/** @type {number[][]} */ ring) =>
    ring.slice(1).flatMap((to, i) => (Math.abs(to[0]) === 180 && to[0] === ring[i][0] ? [] : [[ring[i], to]])),
  );
  return { data: shapes.sides, getSourcePosition: (/** @type {any} */ side) => side[0], getTargetPosition: (/** @type {any} */ side) => side[1] };
}

/**
 * @param {any} data A map's data, with its `earth`.
 * @param {{places: any, cells: any, ground: any}} shapes
 * @param {{dark: boolean, tiled: boolean}} look
 * @returns {Record<string, () => object>}
 */
export function layerData(data, { places, cells, ground }, { dark, tiled }) {
  const { earth } = data;
  const table = data.colours.map(channels);
  table[PLAIN] = [255, 255, 255];
  table[MISSING] = channels(data.missing.colour);
  const [fills, cellFills, heights] = [data.fills, data.cell_fills, earth.heights].map(unpack);
  const selected = new Set(unpack(data.selected));
  const opacity = tiled && !heights ? 190 : 255; // so that the streets show through
  const colourOf = (/** @type {number} */ row) => {
    if (selected.size > MOST_MARKED) return [...table[fills[row]], selected.has(row) ? opacity : 45];
    return [...(selected.has(row) ? SELECTED : table[fills[row]]), opacity];
  };
  const updateTriggers = {
    getFillColor: [data.fills.bdata, data.cell_fills?.bdata, data.selected.bdata, String(data.colours), opacity],
    getElevation: earth.heights?.bdata,
  };
  /** @type {(owner: number[] | null, colour: (row: number) => number[]) => object} */
  const coloured = (owner, colour) => ({
    getFillColor: (/** @type {any} */ _, /** @type {any} */ { index }) => colour(owner ? owner[index] : index),
    getElevation: (/** @type {any} */ _, /** @type {any} */ { index }) => heights?.[owner ? owner[index] : index] ?? 0,
    updateTriggers,
  });
  const itself = (/** @type {any} */ item) => item;
  const top = (/** @type {number} */ row) => [...places.centres[row], cells ? 0 : (heights?.[row] ?? 0)];
  return {
    land: () => ({ data: ground.polygons, getPolygon: itself, getFillColor: dark ? [42, 50, 62] : [244, 242, 236] }),
    borders: () => ({ ...sides(ground), getColor: dark ? [125, 137, 154, 170] : [110, 118, 130, 150], visible: !tiled }),
    areas: () => ({ data: areasOf(places, earth).polygons, getPolygon: itself, ...coloured(areasOf(places, earth).owner, colourOf) }),
    cells: () => ({ data: cells.polygons, getPolygon: itself, ...coloured(cells.owner, (cell) => [...table[cellFills[cell]], cellFills[cell] === MISSING ? 0 : opacity]) }),
    edges: () => sides(places),
    dots: () => ({ data: places.centres, getPosition: itself, ...coloured(null, colourOf) }),
    columns: () => ({ data: places.centres, getPosition: itself, ...coloured(null, colourOf) }),
    links() {
      const pairs = unpack(data.links) ?? [];
      const arcs = Array.from({ length: pairs.length / 2 }, (_, k) => [top(pairs[2 * k]), top(pairs[2 * k + 1])]);
      return { data: arcs, getSourcePosition: (/** @type {any} */ arc) => arc[0], getTargetPosition: (/** @type {any} */ arc) => arc[1] };
    },
  };
}
