// @ts-check
// The file that a student hands in: a page for a person, with the answers once more as JSON for the marking.
import { theme } from "../common.js";
import { photograph } from "../live/photograph.js";
import { make, save } from "./dom.js";
import { recall, remember } from "./storage.js";

/** @import { Data } from "./exercise.js" */

const WIDTH = 380; // of each picture: a whole course of them must fit into the browser's storage
const STYLE = "body { max-width: 52rem; margin: 2rem auto; padding: 0 1rem; font: 16px/1.5 system-ui, sans-serif; } img { max-width: 100%; } blockquote { margin: 0; padding-left: 1rem; border-left: 3px solid #3a87c4; white-space: pre-wrap; }";

/** @type {Promise<unknown>} */
let taking = Promise.resolve();
const nameOf = (/** @type {Data} */ data, /** @type {string} */ id) => `picture ${data.name} ${data.variant} ${id}`;

/**
 * Keep the pictures that are on show while a step is answered.
 * @param {Data} data
 * @param {string} id
 */
export function keepPicture(data, id) {
  const hosts = /** @type {HTMLElement[]} */ ([...document.querySelectorAll(".so-picture")]).filter((host) => host.offsetHeight).slice(0, 3);
  if (hosts.length) taking = picture(hosts).then((url) => remember(nameOf(data, id), { url }), reportError);
}

/** @param {HTMLElement[]} hosts */
async function picture(hosts) {
  const boxes = hosts.map((host) => host.getBoundingClientRect());
  const height = Math.min(...boxes.map((box) => (box.height * WIDTH * (hosts.length > 1 ? 1 : 2)) / box.width), 420);
  const widths = boxes.map((box) => (box.width * height) / box.height + 12);
  const canvas = make("canvas", { width: widths.reduce((sum, width) => sum + width), height });
  const context = /** @type {any} */ (canvas.getContext("2d"));
  context.fillStyle = theme(hosts[0]).paper;
  context.fillRect(0, 0, canvas.width, height);
  let left = 0;
  for (const [i, host] of hosts.entries()) {
    const box = host.getBoundingClientRect();
    const scale = height / box.height;
    context.setTransform(scale, 0, 0, scale, left - scale * box.x, -scale * box.y);
    await photograph(context, host);
    left += widths[i];
  }
  return canvas.toDataURL("image/jpeg", 0.75);
}

/**
 * @param {Data} data
 * @param {string} student
 * @param {Record<string, import("./storage.js").Given>} answers
 */
export async function handIn(data, student, answers) {
  await taking;
  const saved = new Date().toISOString();
  const questions = data.steps.map(({ id, asks }, i) => ({ id, asks, step: i + 1, given: answers[id] })).filter(({ asks }) => asks);
  const sections = questions.map(({ id, given }) => {
    const { url } = recall(nameOf(data, id), { url: "" });
    if (!given) return make("section", {}, make("h2", {}, id), make("p", {}, "Not answered."));
    const source = make("p", {}, make("a", { href: given.link }, "The screen as it was"));
    return make("section", {}, make("h2", {}, id), make("p", {}, given.question), make("blockquote", {}, given.shown), source, url && make("img", { src: url, alt: "The pictures on that screen" }));
  });
  const { title, variant, edition } = data;
  const record = { format: "spillover-hand-in 1", exercise: title, edition, student, variant, saved, answers: questions.map(({ step, given }) => ({ step, answer: given?.answer ?? null })) };
  const page = make("main", {}, make("h1", {}, title), make("p", {}, `${student} · saved ${new Date(saved).toLocaleString("en-GB")}`), ...sections);
  const json = JSON.stringify(record, null, 1).replaceAll("<", "\\u003c");
  const head = `<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n${make("title", {}, `${title}: ${student}`).outerHTML}\n<style>${STYLE}</style>`;
  save(`${title} ${student}`, ".html", `${head}\n<script type="application/json" id="spillover-hand-in">${json}</script>\n${page.outerHTML}\n</html>\n`);
}
