// @ts-check
// Building elements, saving files and calling the server.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, unknown>} properties
 * @param {...Child} children Strings become text, never markup.
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...present(children));
  return node;
}

/** @param {Child[]} children */
const present = (children) => /** @type {(Node | string)[]} */ (children.filter(Boolean));

/**
 * Redraw, and leave the keyboard on the control that had it, or else on the first that is marked `so-next`.
 * @param {HTMLElement} host
 * @param {...Child} children
 */
export function fill(host, ...children) {
  const focused = host.contains(document.activeElement) ? /** @type {HTMLInputElement} */ (document.activeElement) : null;
  const nameOf = (/** @type {Element} */ node) => node.tagName + (node.ariaLabel ?? node.textContent);
  host.replaceChildren(...present(children));
  if (!focused) return;
  const controls = /** @type {HTMLElement[]} */ ([...host.querySelectorAll("a, button:enabled, input, textarea, select")]);
  const heir = controls.find((node) => nameOf(node) === nameOf(focused)) ?? controls.find((node) => node.matches(".so-next"));
  heir?.focus({ preventScroll: true });
}

/**
 * @param {string} label
 * @param {() => unknown} onclick
 */
export const button = (label, onclick, className = "") => make("button", { type: "button", className, onclick }, label);

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export function labelled(label, control) {
  control.ariaLabel = label;
  return make("label", { className: "so-field" }, make("span", {}, label), control);
}

/** @param {string} markup */
export const bare = (markup) => new DOMParser().parseFromString(markup, "text/html").body.textContent ?? "";

/**
 * @param {string} title
 * @param {string} suffix
 * @param {string} text
 */
export function save(title, suffix, text) {
  const name = title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 80) || "spillover";
  const href = URL.createObjectURL(new Blob([text], { type: suffix === ".html" ? "text/html" : "text/plain" }));
  make("a", { href, download: name + suffix }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * @param {string} url
 * @param {{body?: unknown, key?: string, method?: string, seconds?: number}} [options]
 * @returns {Promise<any>} The server's JSON. If anything failed, it has `error` in words, and `status`.
 */
export async function call(url, { body, key, method, seconds = 8 } = {}) {
  const headers = { "Content-Type": "application/json", ...(key && { "Spillover-Key": key }) };
  const request = { method: method ?? (body ? "POST" : "GET"), headers, body: JSON.stringify(body), signal: AbortSignal.timeout(1000 * seconds) };
  try {
    const response = await fetch(url, { ...request, cache: "no-store" });
    return { ...(await response.json()), status: response.status };
  } catch {
    return { error: "The server does not answer just now.", status: 0 };
  }
}
