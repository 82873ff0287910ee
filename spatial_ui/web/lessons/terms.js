// @ts-check
// Terms of the glossary, underlined where they occur. A click or Enter opens the entry in place.

/** @typedef {{term: string, meaning: string, spellings: string[]}} Entry */

/** @type {Map<string, Entry>} */
const entries = new Map();
/** @type {RegExp | null} */
let pattern = null;
/** @type {Set<Element>} Those that were drawn before the glossary came. */
const waiting = new Set();

/** @type {Record<string, string> | undefined} A saved page has its files in itself. */
export const savedFiles = /** @type {any} */ (globalThis).spilloverFiles;
const source = savedFiles ? savedFiles["terms.json"] : import.meta.url.replace(/web\/[^/]+\/lessons\/terms\.js$/, "terms.json");
if (source) fetch(source).then((response) => response.json()).then(learn, () => {});

/** @param {Entry[]} glossary */
function learn(glossary) {
  for (const entry of glossary) {
    for (const spelling of entry.spellings) entries.set(spelling, entry).set(spelling[0].toUpperCase().replace(/[^A-Z]/, spelling[0]) + spelling.slice(1), entry);
  }
  const longestFirst = [...entries.keys()].sort((a, b) => b.length - a.length).map((text) => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&"));
  pattern = new RegExp(`(?<![\\p{L}\\p{N}])(?:${longestFirst.join("|")})(?![\\p{L}\\p{N}])`, "gu");
  markTerms(...waiting);
  waiting.clear();
}

/** @param {...Element} nodes Each entry is marked once in all of them. */
export function markTerms(...nodes) {
  if (!pattern) {
    for (const node of waiting) if (!node.isConnected) waiting.delete(node);
    return nodes.forEach((node) => source && waiting.add(node));
  }
  const seen = new Set();
  for (const node of nodes) {
    const walker = document.createTreeWalker(node, NodeFilter.SHOW_TEXT);
    const texts = [];
    while (walker.nextNode()) texts.push(/** @type {Text} */ (walker.currentNode));
    for (const text of texts.filter((one) => !one.parentElement?.closest("button, a, code, dfn, .so-formula"))) {
      const firsts = [...text.data.matchAll(pattern)].filter(([words]) => !seen.has(entries.get(words)) && seen.add(entries.get(words)));
      for (const { 0: words, index } of firsts.reverse()) {
        const found = text.splitText(index);
        found.splitText(words.length);
        found.replaceWith(Object.assign(document.createElement("dfn"), { className: "so-term", tabIndex: 0, ariaHasPopup: "dialog", textContent: words }));
      }
    }
  }
}

/** @param {HTMLElement} term */
function explain(term) {
  const entry = entries.get(term.textContent ?? "");
  if (!entry) return;
  const box = Object.assign(document.createElement("div"), { className: "so-meaning", popover: "auto", role: "dialog", ariaLabel: entry.term, tabIndex: -1 });
  box.append(Object.assign(document.createElement("b"), { textContent: entry.term }), entry.meaning);
  box.ontoggle = () => box.matches(":popover-open") || box.remove();
  document.body.append(box);
  box.showPopover();
  const { left, top, bottom } = term.getBoundingClientRect();
  box.style.left = `${Math.max(8, Math.min(left, innerWidth - box.offsetWidth - 8))}px`;
  box.style.top = `${bottom + box.offsetHeight + 12 < innerHeight ? bottom + 6 : Math.max(8, top - box.offsetHeight - 6)}px`;
  box.focus();
}

for (const type of ["click", "keydown"]) {
  addEventListener(type, (event) => {
    const term = /** @type {HTMLElement} */ (event.target).closest?.(".so-term");
    if (term && (type === "click" || /** @type {KeyboardEvent} */ (event).key === "Enter")) explain(/** @type {HTMLElement} */ (term));
  });
}
