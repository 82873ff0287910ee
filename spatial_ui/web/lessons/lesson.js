// @ts-check
// The panel of a lesson: predict, try, then why. The setting `answer` holds how far the student is.
import { hub } from "../live/hub.js";
import { stopPlaying } from "../live/player.js";
import { button, make } from "./dom.js";
import { listenToClicker, Poll } from "./lecture.js";
import { link, OWN_SETTINGS, stepUrl } from "./links.js";
import { draw, prose, showLatest } from "./sheet.js";
import { progressOf, remember } from "./storage.js";
import { savedFiles } from "./terms.js";

/** @typedef {{explain: string, feedback: string[]}} Why */

/**
 * @typedef {object} Texts
 * @property {string} say
 * @property {string} predict
 * @property {string} try
 * @property {number} answer
 * @property {{text: string, right: boolean}[]} options
 * @property {Record<string, string[]> | null} demo The settings that do the task, if there is one.
 * @property {Why | null} why Null while the task is not done.
 * @property {string} publicUrl
 * @property {string} networkUrl
 */

/** @typedef {import("./sheet.js").Place & Texts} Data */

/** @type {{slider: string | null, donePage: boolean} | null} What works on a saved page. */
const saved = savedFiles ? await (await fetch(savedFiles["saved-step"])).json() : null;

/**
 * @param {HTMLElement & {panel?: Panel}} host
 * @param {Data} data
 */
export default function (host, data) {
  host.panel ??= new Panel(host, data);
  host.panel.update(data);
}

class Panel {
  answer = 0;
  key = "";
  /** @type {Why | null} From the last frame in which the task was done, so that it stays true afterwards. */
  why = null;

  /**
   * @param {HTMLElement & {dispose?: () => void}} host
   * @param {Data} data
   */
  constructor(host, data) {
    this.host = host;
    this.data = data;
    this.poll = new Poll(data.base, () => this.draw());
    const stopListening = listenToClicker(() => host.isConnected && this.data.presenting, this);
    host.dispose = () => (stopListening(), this.poll.stop());
  }

  get step() {
    return this.data.steps[this.data.number - 1];
  }

  get phase() {
    if (this.data.predict && this.answer === 0) return "asking";
    return this.answer < 0 && this.why ? "explained" : "trying";
  }

  /** The value of `answer` for a student who has chosen none. */
  get noChoice() {
    return this.data.options.length + 1;
  }

  /** @param {Data} data */
  update(data) {
    const key = `${data.name} ${data.number}`;
    const isNew = key !== this.key;
    const told = data.answer !== this.data.answer;
    const before = isNew ? "" : this.phase;
    Object.assign(this, { data, key, why: data.why ?? (isNew ? null : this.why) });
    if (isNew) stopPlaying();
    if (isNew && saved) this.answer = Number(location.hash.slice(1)) || progressOf(data.name).answers[this.step.id] || 0;
    else if (isNew || told) this.answer = data.answer;
    if (isNew && !data.presenting) this.store({ last: data.number });
    this.draw();
    if (this.phase !== before) showLatest(this.host);
  }

  /** @param {object} changes */
  store(changes) {
    remember(`lesson ${this.data.name}`, { ...progressOf(this.data.name), ...changes });
  }

  /**
   * @param {number} answer
   * @param {Record<string, string[]>} [settings] All of the screen's settings, if they change too.
   */
  set(answer, settings) {
    this.answer = answer;
    if (!this.data.presenting) this.store({ answers: { ...progressOf(this.data.name).answers, [this.step.id]: answer } });
    const current = [...new URLSearchParams(location.search).keys()].filter((name) => settings && !OWN_SETTINGS.includes(name));
    if (settings) stopPlaying();
    hub.change({ ...Object.fromEntries(current.map((name) => [name, null])), ...settings, answer: answer || null });
    this.draw();
    showLatest(this.host);
  }

  /** Do the task if it is not done, and explain. */
  explain() {
    const { demo, why, number } = this.data;
    const answer = -(Math.abs(this.answer) || this.noChoice);
    const needsDemo = demo && !why;
    this.set(answer, needsDemo && !saved ? demo : undefined);
    if (!needsDemo || !saved) return;
    if (saved.donePage && !location.pathname.endsWith("-done.html")) return hub.go(`step-${number}-done.html#${answer}`);
    // A saved slider has fewer stops, so the nearest one may fall just short of the task.
    const input = /** @type {HTMLInputElement} */ (document.querySelector(".so-slider input"));
    const wanted = Number(demo[String(saved.slider)]);
    for (const steps of [0, 1, -1]) {
      if (!this.data.why) input?.dispatchEvent(new CustomEvent("so-move", { detail: wanted + steps * Number(input.step) }));
    }
    hub.release();
  }

  /** Back to the step's own settings, so that the pictures do not give the answer away. */
  askAgain() {
    const start = new URLSearchParams(this.step.query);
    const names = [...start.keys()].filter((name) => !OWN_SETTINGS.includes(name));
    this.why = null;
    this.set(0, this.step.keep.length ? undefined : Object.fromEntries(names.map((name) => [name, start.getAll(name)])));
    if (saved) hub.go(`step-${this.data.number}.html`);
  }

  forward() {
    const { base, steps, number, here, demo } = this.data;
    if (!here) hub.go(stepUrl(base, this.step));
    else if (this.phase === "asking") this.set(this.noChoice);
    else if (this.answer >= 0 && (demo || this.hasWhy)) this.explain();
    else if (number < steps.length) this.goTo(number + 1);
  }

  backward() {
    if (this.answer < 0) this.set(-this.answer);
    else if (this.answer > 0 && this.data.predict) this.askAgain();
    else if (this.data.number > 1) this.goTo(this.data.number - 1);
  }

  /** @param {number} number A second press before the step has come must not act on the old one. */
  goTo(number) {
    if (this.isOnShow) hub.go(stepUrl(this.data.base, this.data.steps[number - 1]));
  }

  get isOnShow() {
    return (new URLSearchParams(location.search).get("step") ?? "1") === String(this.data.number);
  }

  get hasWhy() {
    return Boolean(this.data.options.length || this.why?.explain);
  }

  draw() {
    const { data, host, phase } = this;
    Object.assign(host.dataset, { phase, task: data.demo && !data.why ? "open" : "done" });
    host.toggleAttribute("data-presenting", data.presenting);
    for (const controls of document.querySelectorAll(".st-key-so-pointed, [data-key=slider]")) controls.toggleAttribute("inert", phase === "asking");
    this.poll.follow(data, this.key, phase);
    const { answers } = progressOf(data.name);
    const finish = link(() => (savedFiles ? "index.html" : `${data.base}lessons`), "so-onward", "Finish");
    finish.addEventListener("click", () => this.store({ finished: true }));
    const again = phase !== "asking" && data.predict && data.here && button("Ask me again", () => this.askAgain(), "so-quiet");
    draw(host, data, {
      body: data.here ? this[phase]() : [link(() => stepUrl(data.base, this.step), "so-main", "Return to this step")],
      tools: data.presenting ? this.poll.tools() : [again],
      last: finish,
      isAnswered: (id) => Boolean(answers[id]) && !data.presenting,
    });
    if (data.presenting && phase === "asking") host.append(this.poll.invitation());
  }

  asking() {
    const { say, predict, options } = this.data;
    const choices = options.map((_, i) => this.option(i, make("button", { type: "button", onclick: () => this.set(i + 1) })));
    const uncover = !options.length && button("I have made my prediction", () => this.set(1), "so-main");
    return [prose("", say), prose("Predict.", predict, "so-question"), ...choices, uncover];
  }

  trying() {
    const { data } = this;
    const chosen = data.options[Math.abs(this.answer) - 1];
    const open = data.demo && !data.why;
    const lacksControl = open && saved?.donePage && "This saved page cannot do all of that. Press “Show me”.";
    const canExplain = !open && this.hasWhy;
    return [
      data.predict ? prose("", data.predict, "so-earlier") : prose("", data.say),
      ...(this.poll.total ? this.tally() : [chosen && prose("You said:", chosen.text, "so-earlier")]),
      prose("Try.", data.try, "so-latest so-question"),
      lacksControl && make("p", { className: "so-earlier" }, lacksControl),
      make(
        "div",
        { className: "so-buttons", ariaLive: "polite" },
        open && button("Show me", () => this.explain(), "so-next"),
        canExplain && button("Explain", () => this.explain(), "so-main so-next"),
        !open && data.demo && make("span", { className: "so-done" }, "✓ Done"),
      ),
    ];
  }

  explained() {
    const { predict, options, demo, why: current } = this.data;
    const why = /** @type {Why} */ (this.why);
    const index = -this.answer - 1;
    const chosen = options[index];
    const right = options.filter((option) => option.right).map((option) => option.text).join(" or ");
    return [
      prose("", predict, "so-earlier"),
      ...(this.poll.total ? this.tally() : []),
      chosen && prose(chosen.right ? "Right." : "Not quite.", why.feedback[index], `so-verdict so-latest ${chosen.right ? "so-right" : ""}`),
      !chosen?.right && !this.poll.total && prose("The answer:", right, "so-right so-latest"),
      prose("Why.", why.explain, "so-latest"),
      demo && !current && make("p", { className: "so-earlier" }, "You have changed the screen since. ", button("Show me again", () => this.explain(), "so-quiet")),
    ];
  }

  tally() {
    return this.data.options.map((_, i) => this.option(i, make("div")));
  }

  /**
   * @param {number} index
   * @param {HTMLElement} node
   */
  option(index, node) {
    const { text, right } = this.data.options[index];
    node.className = `so-option ${this.phase === "explained" && right ? "so-right" : ""}`;
    node.append(make("span", { innerHTML: text }));
    if (this.poll.room && this.data.presenting) {
      const votes = this.poll.counts[index] ?? 0;
      node.style.setProperty("--share", `${(100 * votes) / (this.poll.total || 1)}%`);
      node.append(make("output", {}, String(votes)));
    }
    return node;
  }
}
