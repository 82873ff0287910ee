// @ts-check
// The panel of an exercise. Answers stay in the browser until the student hands them in as a file.
import { withChanges } from "../live/address.js";
import { hub } from "../live/hub.js";
import { bare, button, fill, labelled, make } from "./dom.js";
import { handIn, keepPicture } from "./hand_in.js";
import { link, stepUrl } from "./links.js";
import { draw, prose, showLatest } from "./sheet.js";
import { recall, remember, workOf } from "./storage.js";
import { codeOf, readNumber } from "./student.js";

/** @typedef {{in_words: string, low: number | null, high: number, among: string[], explain: string, feedback: string[]}} Solution */

/**
 * @typedef {object} Question
 * @property {string} summary
 * @property {boolean} hasPractice
 * @property {string} variant Empty until the student has begun. That of practice starts with "p".
 * @property {string} edition
 * @property {string} say
 * @property {string} ask
 * @property {string} try
 * @property {"" | "choice" | "number" | "region" | "written"} kind
 * @property {number} points
 * @property {string[]} options
 * @property {{id: string, name: string} | null} selected
 * @property {Solution | null} solution In practice only.
 */

/** @typedef {import("./sheet.js").Place & Question} Data */

const UNSTORED = "This browser will not keep your answers. Hand in before you close or reload the tab.";
const student = () => recall("student", { name: "" }).name;
const practiceCode = () => `p${Math.floor(Math.random() * 1e6)}`;

/**
 * @param {HTMLElement} host
 * @param {Data} data
 */
export default function show(host, data) {
  host.dataset.phase = "working";
  // A classmate's link holds their variant. Without their name, it leads to the start.
  const begun = data.variant.startsWith("p") || (student() && data.variant === codeOf(student()));
  host.toggleAttribute("data-start", !begun);
  if (begun) new Sheet(host, data).draw();
  else start(host, data);
}

/**
 * @param {Data} data
 * @param {string | null} variant
 */
function begin(data, variant) {
  // The step's link may hold values of the variant, which only the server can fill in.
  const [{ address }] = data.steps;
  hub.go(`${data.base}${address}?${withChanges("", { lesson: data.name, variant, copy: new URLSearchParams(location.search).get("copy") })}`);
}

/**
 * @param {HTMLElement} host
 * @param {Data} data
 */
function start(host, data) {
  const name = make("input", { value: student(), required: true, maxLength: 100, pattern: ".*\\S.*" });
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    remember("student", { name: name.value.trim() });
    if (data.variant === codeOf(name.value)) show(host, data);
    else begin(data, codeOf(name.value));
  };
  const note = "Write it as your lecturer asked. It decides which map you get, and it stays in this browser.";
  const form = make("form", { onsubmit }, labelled("Your name or student id", name), make("p", { className: "so-earlier" }, note), make("button", { className: "so-main" }, "Start the homework"));
  const practice = data.hasPractice && [make("p", {}, "Or try it first on another map, with feedback after each answer."), button("Practise", () => begin(data, practiceCode()))];
  const body = make("div", { className: "so-prose" }, make("p", {}, data.summary), form, ...(practice || []), link(() => `${data.base}lessons`, "so-quiet", "All lessons"));
  fill(host, make("header", {}, make("small", {}, `Exercise · ${data.steps.length} steps`), make("h2", {}, data.title)), body);
}

class Sheet {
  message = "";

  /**
   * @param {HTMLElement} host
   * @param {Data} data
   */
  constructor(host, data) {
    this.host = host;
    this.data = data;
    this.step = data.steps[data.number - 1];
    this.isPractice = data.variant.startsWith("p");
  }

  get work() {
    return workOf(this.data.name, this.data.variant);
  }

  /** @param {(work: ReturnType<typeof workOf>) => unknown} change */
  edit(change) {
    const { work } = this;
    change(work);
    if (!remember(`exercise ${this.data.name} ${this.data.variant}`, work)) this.message = UNSTORED;
  }

  /**
   * @param {string | number} answer
   * @param {string} shown The answer for a reader.
   */
  keep(answer, shown) {
    const { data, step } = this;
    this.message = "";
    this.edit((work) => (work.answers[step.id] = { answer, shown, question: bare(data.ask), link: location.href }));
  }

  /**
   * @param {string | number} answer
   * @param {string} shown
   */
  give(answer, shown) {
    this.keep(answer, shown);
    if (!this.isPractice) keepPicture(this.data, this.step.id);
    this.draw();
    showLatest(this.host);
  }

  draw() {
    const { data, host, isPractice } = this;
    const { answers } = this.work;
    const points = `${data.points} ${data.points === 1 ? "point" : "points"}`;
    const hand = () => button("Hand in", () => this.handIn(), "so-onward");
    draw(host, data, {
      body: [
        prose("", data.say),
        prose(`Question (${points}).`, data.ask, "so-question"),
        prose("How.", data.try),
        !data.here && make("p", { className: "so-trouble" }, "This is not the screen or the data of the question. ", link(() => stepUrl(data.base, this.step), "", "Return to them")),
        ...(data.kind ? this[data.kind]() : []),
        ...this.feedback(),
        this.message && make("p", { className: "so-trouble so-latest", role: "alert" }, this.message),
      ],
      tools: [
        make("small", {}, isPractice ? "Practice: nothing is handed in." : `Homework of ${student()}`),
        make("span", {}, isPractice && button("Another map", () => begin(data, practiceCode()), "so-quiet"), button(isPractice ? "To the homework" : "Change name", () => begin(data, null), "so-quiet")),
      ],
      last: isPractice ? link(() => `${data.base}lessons`, "so-onward", "Finish") : hand(),
      isAnswered: (id) => id in answers,
    });
  }

  choice() {
    const chosen = this.work.answers[this.step.id]?.answer;
    return this.data.options.map((markup, i) => {
      const onclick = () => this.give(i + 1, bare(markup));
      return make("button", { type: "button", className: "so-option", ariaPressed: String(chosen === i + 1), onclick }, make("span", { innerHTML: markup }));
    });
  }

  number() {
    const field = make("input", { autocomplete: "off" });
    // A number that was typed and never confirmed still counts.
    return this.form(labelled("Your answer", field), field, (text) => {
      const value = readNumber(text);
      return typeof value === "string" ? { problem: value } : { answer: value };
    });
  }

  written() {
    const field = make("textarea", { rows: 5, maxLength: 5000 });
    return this.form(labelled("Your answer, in a few sentences", field), field, (text) => (text.trim() ? { answer: text.trim() } : { problem: "Write your answer first." }));
  }

  /**
   * @param {HTMLElement} label
   * @param {HTMLInputElement | HTMLTextAreaElement} field
   * @param {(text: string) => {answer?: string | number, problem?: string}} read
   */
  form(label, field, read) {
    const { id } = this.step;
    field.value = this.work.typed[id] ?? "";
    field.oninput = () => {
      const { answer } = read(field.value);
      this.edit((work) => ((work.typed[id] = field.value), delete work.answers[id]));
      if (answer !== undefined && !this.isPractice) this.keep(answer, String(answer));
      for (const old of this.host.querySelectorAll(".so-latest")) old.remove();
    };
    field.onchange = () => this.isPractice || keepPicture(this.data, id);
    const onsubmit = (/** @type {Event} */ event) => {
      event.preventDefault();
      const { answer, problem } = read(field.value);
      if (answer !== undefined) return this.give(answer, String(answer));
      this.message = String(problem);
      this.draw();
      showLatest(this.host);
    };
    return [make("form", { onsubmit }, label, make("button", { className: "so-main" }, this.isPractice ? "Check" : "Save"))];
  }

  region() {
    const { selected } = this.data;
    const confirm = selected && button(`Answer: ${selected.name}`, () => this.give(selected.id, selected.name));
    return [make("p", { className: "so-earlier" }, "Click one region on the map, and confirm it here."), confirm];
  }

  feedback() {
    const { solution, kind } = this.data;
    const given = this.work.answers[this.step.id];
    if (!given) return [];
    if (!solution) return [make("p", { className: "so-done so-latest", role: "status" }, kind === "written" ? "✓ Saved" : `✓ Saved: ${given.shown}`)];
    const escaped = make("span", {}, solution.in_words).innerHTML;
    if (kind === "written") return [prose("Compare yours with this:", escaped, "so-right so-latest"), prose("Why.", solution.explain, "so-latest")];
    const { low, high, among } = solution;
    const right = low === null ? among.includes(String(given.answer)) : low <= Number(given.answer) && Number(given.answer) <= high;
    const words = kind === "choice" ? solution.feedback[Number(given.answer) - 1] : "";
    return [
      prose(right ? "Right." : "Not quite.", words, `so-verdict so-latest ${right ? "so-right" : ""}`),
      !right && prose("The answer:", escaped, "so-right so-latest"),
      prose("Why.", solution.explain, "so-latest"),
    ];
  }

  async handIn() {
    const { answers } = this.work;
    const open = this.data.steps.flatMap((step, i) => (step.asks && !(step.id in answers) ? [i + 1] : []));
    if (open.length && !confirm(`There is no answer to step ${open.join(", ")}. Hand in all the same?`)) return;
    await handIn(this.data, student(), answers);
    this.message = "";
    this.draw();
    const words = "Your file is among your downloads. Send it to your lecturer as it is: Spillover sends nothing.";
    this.host.querySelector(".so-asides")?.before(make("p", { className: "so-done", role: "status" }, words));
    this.host.querySelector(".so-asides")?.scrollIntoView({ block: "nearest" });
  }
}
