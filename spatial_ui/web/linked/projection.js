// @ts-check
// From a place on the map back to the file's coordinates. maps/projection.py goes the other way, on a sphere
// of radius 1.

/**
 * @typedef {object} Projection
 * @property {"plane" | "azimuthal" | "conic" | "world"} kind
 * @property {number} lon The central meridian, in degrees.
 * @property {number} lat The latitude of the centre, in degrees.
 * @property {number} spread How far the standard parallels of a cone lie from `lat`.
 * @property {number} left
 * @property {number} top
 * @property {number} scale
 */

const DEGREE = Math.PI / 180;

/** @type {Record<string, (x: number, y: number, lat: number, spread: number) => number[]>} */
const INVERSES = {
  // Lambert's azimuthal equal-area projection.
  azimuthal(x, y, lat) {
    const rho = Math.hypot(x, y) || 1e-300;
    const angle = 2 * Math.asin(rho / 2);
    const [sin, cos] = [Math.sin(angle), Math.cos(angle)];
    return [Math.atan2(x * sin, rho * Math.cos(lat) * cos - y * Math.sin(lat) * sin), Math.asin(cos * Math.sin(lat) + (y * sin * Math.cos(lat)) / rho)];
  },
  // Albers's equal-area cone.
  conic(x, y, lat, spread) {
    const n = (Math.sin(lat - spread) + Math.sin(lat + spread)) / 2;
    const c = Math.cos(lat - spread) ** 2 + 2 * n * Math.sin(lat - spread);
    const down = Math.sqrt(c - 2 * n * Math.sin(lat)) / n - y;
    return [Math.atan2(x * n, down * n) / n, Math.asin((c - (x * x + down * down) * n * n) / (2 * n))];
  },
  // Equal Earth: y is a polynomial in θ, which Newton's method inverts.
  world(x, y) {
    const [a, b, c, d] = [1.340264, -0.081106, 0.000893, 0.003796];
    const slope = (/** @type {number} */ t) => a + 3 * b * t ** 2 + 7 * c * t ** 6 + 9 * d * t ** 8;
    let theta = y;
    for (let step = 0; step < 12; step++) theta -= (a * theta + b * theta ** 3 + c * theta ** 7 + d * theta ** 9 - y) / slope(theta);
    const m = Math.sqrt(3) / 2;
    return [(m * x * slope(theta)) / Math.cos(theta), Math.asin(Math.sin(theta) / m)];
  },
};

/**
 * @param {Projection} projection
 * @param {number} across In the map's unit square.
 * @param {number} down
 * @returns {number[]} NaN beyond the edge of the world.
 */
export function unproject({ kind, lon, lat, spread, left, top, scale }, across, down) {
  const [x, y] = [left + across / scale, top - down / scale];
  if (kind === "plane") return [x, y];
  const [east, north] = INVERSES[kind](x, y, lat * DEGREE, spread * DEGREE).map((angle) => angle / DEGREE);
  return Math.abs(east) > 180 ? [NaN, NaN] : [((lon + east + 900) % 360) - 180, north];
}
