// @ts-check
// The equation with its current numbers, what it says, any grave notices, and the key to its symbols.
import { element } from "./common.js";
import { markTerms } from "./lessons/terms.js";
import { morph } from "./live/morph.js";

/** @type {{renderToString: (latex: string, options: object) => string} | null} */
let katex = null;
// Without KaTeX the equation is left as LaTeX, and the rest of the reading still shows.
export const loaded = import(import.meta.resolve("./katex.js")).then((module) => (katex = module.default), () => null);

const OPTIONS = { displayMode: true, throwOnError: false, strict: false };

/**
 * Streamlit's style sheet is that of an older KaTeX, whose inner classes have no prefix.
 * @param {string} markup
 */
function styled(markup) {
  // The colours of lines are too weak for text, so they lean towards that of the text around them.
  const legible = markup.replace(/color:(#\w{6})/g, "color:color-mix(in srgb, $1 70%, var(--st-text-color))");
  return legible.replace(/<span class="[^"]*"/g, (tag) => tag.replace(/katex-(?!display|html|mathml|error)(\w+)/g, "$& $1"));
}

/** @param {Element} node Its text is LaTeX, which is set within the line. */
export async function typesetInline(node) {
  if (!katex) await loaded;
  if (katex) node.innerHTML = styled(katex.renderToString(node.textContent ?? "", { ...OPTIONS, displayMode: false, maxSize: 5 }));
}

/**
 * @param {HTMLElement & {latex?: string}} host
 * @param {{data: {equation: string, words: string, warnings: string[], symbols: string}}} component
 */
export default function (host, { data }) {
  if (!host.firstChild) {
    element(host, "div", "so-equation");
    element(host, "div", "so-warnings");
    element(host, "p");
    element(host, "div", "so-key");
  }
  const [equation, warnings, words, key] = host.children;
  words.innerHTML = data.words;
  key.textContent = data.symbols;
  warnings.replaceChildren();
  for (const warning of data.warnings) element(warnings, "div", "", warning);
  markTerms(words, warnings);
  if (host.latex === data.equation) return;
  host.latex = data.equation;
  const typeset = () => {
    if (katex && host.latex) morph(equation, styled(katex.renderToString(host.latex, OPTIONS)));
    else equation.textContent = host.latex ?? "";
    // A long one scrolls, which the keyboard can do only with the focus on it.
    equation.firstElementChild?.setAttribute("tabindex", "0");
  };
  if (katex) typeset();
  else loaded.then(typeset);
}
