// @ts-check
// The cards of lessons and exercises, with how far this browser's student has come.
import { fill, make } from "./dom.js";
import { link, stepUrl } from "./links.js";
import { progressOf, recall, workOf } from "./storage.js";
import { codeOf } from "./student.js";

/** @typedef {{name: string, number: number | null, title: string, summary: string, exercise: boolean, steps: import("./links.js").Step[]}} Card */

/**
 * @param {HTMLElement} host
 * @param {{base: string, groups: {title: string, note?: string, cards: Card[]}[]}} data
 */
export default function (host, { base, groups }) {
  const sections = groups.map(({ title, note, cards }) => {
    const grid = make("div", { className: "so-cards" }, ...cards.map((one) => card(base, one)));
    return make("section", {}, make("h2", {}, title), note && make("p", {}, note), grid);
  });
  fill(host, ...sections);
}

/**
 * @param {string} base
 * @param {Card} card
 */
function card(base, { name, number, title, summary, exercise, steps }) {
  const progress = progressOf(name);
  const { answers } = exercise ? workOf(name, codeOf(recall("student", { name: "" }).name)) : progress;
  const questions = steps.filter((step) => step.asks);
  const answered = questions.filter((step) => answers[step.id]).length;
  const done = questions.length ? answered === questions.length : progress.finished;
  const resume = steps[done ? 0 : progress.last - 1] ?? steps[0];
  const url = () => (exercise ? `${base}${steps[0].address}?lesson=${encodeURIComponent(name)}` : stepUrl(base, resume));
  const state = done ? "✓ All answered" : answered ? `${answered} of ${questions.length} answered` : `${exercise ? "Exercise, " : ""}${steps.length} ${steps.length === 1 ? "step" : "steps"}`;
  const heading = make("b", {}, number ? `${number}. ${title}` : title);
  return link(url, done ? "so-card so-ticked" : "so-card", heading, make("span", {}, summary), make("small", {}, state));
}
