// @ts-check
// What the panels of a lesson and of an exercise share: their head, their prose and their foot.
import { withChanges } from "../live/address.js";
import { hub } from "../live/hub.js";
import { typesetInline } from "../reading.js";
import { button, fill, make } from "./dom.js";
import { link, OWN_SETTINGS, stepUrl } from "./links.js";
import { markTerms, savedFiles } from "./terms.js";

/** @import { Child } from "./dom.js" */

/**
 * @typedef {object} Place
 * @property {string} base
 * @property {string} name
 * @property {string} title
 * @property {number} number
 * @property {string} heading
 * @property {import("./links.js").Step[]} steps
 * @property {string} source The title of the data.
 * @property {boolean} here Whether the step's own screen is open.
 * @property {boolean} presenting
 * @property {boolean} staged Whether only some parts of the screen are on show.
 * @property {boolean} pointing Whether the step names such parts.
 */

/**
 * @param {string} lead
 * @param {string} markup From the server, which has escaped all that the author typed.
 */
export function prose(lead, markup, className = "") {
  const words = make("span", { innerHTML: markup });
  return Boolean(markup || className.includes("so-verdict")) && make("p", { className }, lead && make("b", { className: "so-lead" }, `${lead} `), words);
}

/**
 * @param {HTMLElement} host
 * @param {Place} place
 * @param {{body: Child[], tools: Child[], last: Child, isAnswered: (id: string) => boolean}} content
 */
export function draw(host, place, { body, tools, last, isAnswered }) {
  const { base, number, steps } = place;
  const to = (/** @type {number} */ other) => () => stepUrl(base, steps[other - 1]);
  const dots = steps.map(({ id }, i) => {
    const dot = link(to(i + 1), isAnswered(id) ? "so-dot so-ticked" : "so-dot", String(i + 1));
    return Object.assign(dot, { ariaLabel: `Step ${i + 1}`, title: id, ariaCurrent: i + 1 === number ? "step" : null });
  });
  const fold = button("", () => (fold.ariaExpanded = String(!host.toggleAttribute("data-folded"))), "so-fold");
  Object.assign(fold, { ariaLabel: "Fold or unfold the lesson", ariaExpanded: String(!host.hasAttribute("data-folded")) });
  const head = make("header", {}, make("small", {}, `${place.title} · ${number} of ${steps.length}`), make("h2", {}, place.heading), fold);
  const text = make("div", { className: "so-prose" }, ...body);
  const source = place.source && make("small", { className: "so-source" }, `Data: ${place.source}`);
  text.append(make("div", { className: "so-asides" }, source, ...tools, wholeScreen(place)));
  const back = number > 1 ? link(to(number - 1), "", "Back") : make("span");
  const next = number < steps.length ? link(to(number + 1), "so-onward", "Next") : last;
  const scrolled = host.dataset.step === steps[number - 1].id ? (host.querySelector(".so-prose")?.scrollTop ?? 0) : 0;
  host.dataset.step = steps[number - 1].id;
  fill(host, head, text, make("nav", { ariaLabel: "Steps" }, back, make("div", {}, ...dots), next));
  text.scrollTop = scrolled;
  markTerms(text);
  text.querySelectorAll(".so-formula").forEach(typesetInline);
}

/** @param {Place} place */
function wholeScreen({ pointing, here, staged, presenting }) {
  if (savedFiles || presenting) return null;
  const without = Object.fromEntries(OWN_SETTINGS.filter((name) => name !== "copy").map((name) => [name, null]));
  const leave = button("Leave", () => hub.go(`${location.pathname}?${withChanges(location.search, without)}`), "so-quiet");
  const toggle = button(staged ? "Whole screen" : "Only this step", () => hub.change({ whole: staged ? 1 : null }), "so-quiet so-whole");
  return make("span", {}, pointing && here && toggle, leave);
}

/**
 * On a phone the newest words may lie below the sheet's edge.
 * @param {HTMLElement} host
 */
export function showLatest(host) {
  const [text, latest] = /** @type {(HTMLElement | null)[]} */ ([host.querySelector(".so-prose"), host.querySelector(".so-latest")]);
  if (text && latest) text.scrollTop = latest.offsetTop - text.offsetTop - 4;
}
