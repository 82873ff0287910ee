// @ts-check
// deck.gl, from pydeck's own package by way of our server, and the shapes that it draws.
import { fetchOnce } from "../linked/files.js";

/** @type {Promise<any> | undefined} */
let library;
/** @type {boolean | undefined} */
let capable;
/** @type {WeakMap<ArrayBuffer, Promise<any>>} */
const parsed = new WeakMap();

export function hasWebGL() {
  if (capable === undefined) {
    const context = document.createElement("canvas").getContext("webgl2");
    capable = context !== null;
    context?.getExtension("WEBGL_lose_context")?.loseContext();
  }
  return capable;
}

/** @returns {Promise<any>} Null if it did not arrive. */
export function loadDeck() {
  library ??= new Promise((resolve) => {
    const script = Object.assign(document.createElement("script"), { src: import.meta.resolve("../deck.js") });
    script.onload = () => resolve(/** @type {any} */ (globalThis).deck ?? null);
    script.onerror = () => {
      library = undefined;
      resolve(null);
    };
    document.head.append(script);
  });
  return library;
}

/**
 * The same address gives the same object, by which deck.gl knows that it need not triangulate again.
 * @param {string | null} url
 */
export async function loadShapes(url) {
  const bytes = url && (await fetchOnce(url));
  if (!bytes) return null;
  if (!parsed.has(bytes)) parsed.set(bytes, new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json());
  return parsed.get(bytes);
}
