// @ts-check
// The few statistics that must follow a brush. A missing value is NaN, and is passed over.

/** @typedef {Float64Array} Numbers */

/**
 * @param {Numbers} values
 * @returns {[number, number]}
 */
export function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) {
    if (value < low) low = value;
    if (value > high) high = value;
  }
  if (low > high) return [0, 1];
  return low < high ? [low, high] : [low - (Math.abs(low) || 1) / 2, high + (Math.abs(low) || 1) / 2];
}

/**
 * A step of 1, 2 or 5 times a power of ten that cuts a span into about `count` parts.
 * @param {number} span
 * @param {number} count
 */
export function roundStep(span, count) {
  const power = 10 ** Math.floor(Math.log10(span / count));
  return power * ([1, 2, 5].find((step) => span / (step * power) <= 1.4 * count) ?? 10);
}

/**
 * Bins of equal width with round edges. Each holds its lower edge.
 * @param {Numbers} values
 */
export function binned(values) {
  const [low, high] = extent(values);
  const rough = roundStep(high - low, Math.min(24, Math.max(8, 1.5 * Math.sqrt(values.length))));
  const step = values.every((value) => !(value % 1)) ? Math.max(1, rough) : rough;
  // Rounding can put a value a hair below the edge that it lies on.
  const number = (/** @type {number} */ value) => Math.floor(value / step + 1e-9);
  const first = number(low);
  return { start: first * step, step, count: number(high) - first + 1, bins: Int32Array.from(values, (value) => (Number.isNaN(value) ? -1 : number(value) - first)) };
}

/**
 * The rows that have a value, from the least to the greatest.
 * @param {Numbers} values
 */
export function ascending(values) {
  return Uint32Array.from(values.keys()).filter((row) => !Number.isNaN(values[row])).sort((a, b) => values[a] - values[b]);
}

/**
 * Tukey's box: the quartiles, and whiskers to the last values within 1.5 times their distance.
 * @param {Numbers} values
 * @param {Uint32Array} rows In ascending order of their values.
 */
export function box(values, rows) {
  const [first, median, third] = [0.25, 0.5, 0.75].map((share) => {
    const at = share * (rows.length - 1);
    const [below, above] = [values[rows[Math.floor(at)]], values[rows[Math.ceil(at)]]];
    return below + (at % 1) * (above - below);
  });
  const reach = 1.5 * (third - first);
  const low = values[rows.find((row) => values[row] >= first - reach) ?? 0];
  const high = values[rows.findLast((row) => values[row] <= third + reach) ?? 0];
  return { low, first, median, third, high };
}

/**
 * The least-squares line through the rows whose `mask` equals `side`, or through all. Null if there is none.
 * @param {Numbers} x
 * @param {Numbers} y
 * @param {Uint8Array | null} mask
 * @param {number} side
 */
export function line(x, y, mask = null, side = 1) {
  let n = 0, meanX = 0, meanY = 0, xx = 0, xy = 0, low = Infinity, high = -Infinity;
  for (let row = 0; row < x.length; row++) {
    if ((mask && mask[row] !== side) || Number.isNaN(x[row] + y[row])) continue;
    // Welford's updates keep their digits when the values are far from zero.
    const dx = x[row] - meanX;
    meanX += dx / ++n;
    meanY += (y[row] - meanY) / n;
    xx += dx * (x[row] - meanX);
    xy += dx * (y[row] - meanY);
    if (x[row] < low) low = x[row];
    if (x[row] > high) high = x[row];
  }
  if (n < 3 || low === high) return null;
  const slope = xy / xx;
  return { n, slope, ends: [low, high].map((at) => [at, meanY + slope * (at - meanX)]) };
}
