// @ts-check
// Files whose address stands for their content. A saved page carries them within itself.

const MOST_KEPT = 40;

/** @type {Map<string, Promise<ArrayBuffer | null>>} */
const files = new Map();

/**
 * @param {string} url
 * @returns {Promise<ArrayBuffer | null>} Null if it cannot be had now. The next call tries again.
 */
export function fetchOnce(url) {
  const known = files.get(url);
  if (known) return known;
  if (files.size >= MOST_KEPT) files.delete(/** @type {string} */ (files.keys().next().value));
  const failed = () => (files.delete(url), null);
  const loading = fetch(/** @type {any} */ (globalThis).spilloverFiles?.[url] ?? url).then((response) => (response.ok ? response.arrayBuffer() : failed())).catch(failed);
  files.set(url, loading);
  return loading;
}
