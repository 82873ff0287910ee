// @ts-check
// Settings as the address spells them.

/** @typedef {Record<string, string | number | string[] | null>} Changes A null removes the setting. */

/**
 * @param {string} query
 * @param {Changes} changes
 * @returns {string} The query without its "?", with the settings in their old order.
 */
export function withChanges(query, changes) {
  const settings = new URLSearchParams(query);
  for (const [name, value] of Object.entries(changes)) {
    const [first, ...others] = value === null ? [] : [value].flat().map(String);
    if (first === undefined) settings.delete(name);
    else settings.set(name, first);
    for (const other of others) settings.append(name, other);
  }
  return settings.toString();
}

/**
 * One spelling for all queries that mean the same, so that they can be compared and share a cache.
 * @param {string} query
 */
export function canonical(query) {
  const settings = new URLSearchParams(query);
  settings.sort();
  return settings.toString();
}

/** @typedef {{name: string, low: number, high: number, step: number}} Track */

/** @type {WeakMap<Track, string[]>} */
const knownStops = new WeakMap();

/**
 * The values at which a slider can rest.
 * @param {Track} track
 */
export function stops(track) {
  const { low, high, step } = track;
  const count = Math.floor((high - low) / step + 1e-6) + 1;
  const all = knownStops.get(track) ?? Array.from({ length: count }, (_, i) => spelled(low + i * step, step));
  knownStops.set(track, all);
  return all;
}

/**
 * A value without the noise of binary arithmetic: 0.3, not 0.30000000000000004.
 * @param {number} value
 * @param {number} step
 */
export function spelled(value, step) {
  return String(Math.abs(value) < 1e-9 * step ? 0 : Number(value.toPrecision(10)));
}

/**
 * The stops that a slider has just passed, and those it may reach next. Both lists start with the nearest.
 * @param {Track} track
 * @param {number} from
 * @param {number} to
 */
export function around(track, from, to) {
  const all = stops(track);
  const indexOf = (/** @type {number} */ value) => Math.round((value - track.low) / track.step);
  const here = indexOf(to);
  const way = to < from ? -1 : 1;
  const [front, back] = way > 0 ? [all.slice(here + 1), all.slice(0, here).reverse()] : [all.slice(0, here).reverse(), all.slice(here + 1)];
  const passed = back.slice(0, Math.max(0, Math.abs(here - indexOf(from)) - 1));
  // A hand that moves tends to go on, so the stops in front come first. One at rest may go either way.
  const ahead = from === to ? all.filter((_, i) => i !== here).sort((a, b) => Math.abs(+a - to) - Math.abs(+b - to)) : [...front, ...back];
  return { passed, ahead };
}
