// @ts-check
// The editor of a lesson. Every keystroke is stored in the browser, so a lost connection loses nothing.
import { withChanges } from "../live/address.js";
import { hub } from "../live/hub.js";
import { button, call, fill, labelled, make, save } from "./dom.js";
import { BLANK, decode, get, read, set, write } from "./draft.js";
import { field, stepForm } from "./step_form.js";
import { recall, remember } from "./storage.js";

const stored = () => recall("draft", { source: BLANK, before: "", open: -1 });

/**
 * @param {HTMLElement & {editor?: Editor}} host
 * @param {{base: string, mostBytes: number}} data
 */
export default function (host, { base, mostBytes }) {
  host.editor ??= new Editor(host, base, mostBytes);
}

class Editor {
  draft = read(stored().source);
  asText = false;
  report = make("div", { role: "status", className: "so-report" });
  start = make("a", { href: "#", className: "so-main", onclick: (/** @type {Event} */ event) => (event.preventDefault(), this.preview(0)) });

  /**
   * @param {HTMLElement & {dispose?: () => void}} host
   * @param {string} base
   * @param {number} mostBytes
   */
  constructor(host, base, mostBytes) {
    this.host = host;
    this.base = base;
    this.mostBytes = mostBytes;
    // Another tab may add a step. Writing on with the old draft would erase it.
    const elsewhere = (/** @type {StorageEvent} */ { key }) => key === "spillover draft" && ((this.draft = read(stored().source)), this.draw());
    addEventListener("storage", elsewhere);
    host.dispose = () => removeEventListener("storage", elsewhere);
    this.draw();
  }

  /** @param {Partial<ReturnType<typeof stored>>} changes */
  store(changes) {
    if (!remember("draft", { ...stored(), ...changes })) this.say("This browser will not keep the draft. Save it before you close the tab.");
    this.start.textContent = `Start ${get(this.draft.head, "title")}`;
  }

  changed = () => this.store({ source: write(this.draft) });

  /** @param {string} source The draft that it replaces can be brought back. */
  replace(source) {
    this.draft = read(source);
    this.store({ source, before: stored().source, open: -1 });
    fill(this.report);
    this.draw();
  }

  /** @param {string} words */
  say(words, className = "so-trouble") {
    fill(this.report, make("p", { className }, words));
  }

  draw() {
    const { source, before } = stored();
    const file = make("input", { type: "file", accept: ".txt,text/plain", onchange: () => this.load(file.files?.[0]) });
    this.start.textContent = `Start ${get(this.draft.head, "title")}`;
    const tools = make(
      "div",
      { className: "so-buttons" },
      this.start,
      button("Check", () => this.check()),
      button("Save the draft", () => save(get(this.draft.head, "title") || "lesson", ".txt", stored().source)),
      button(this.asText ? "Edit in fields" : "Edit as text", () => ((this.asText = !this.asText), this.draw())),
      source !== BLANK && button("New draft", () => this.replace(BLANK), "so-quiet"),
      before && before !== BLANK && button("Bring back the draft from before", () => this.replace(stored().before), "so-quiet"),
    );
    const note = "The draft stays in this browser. “Add to a lesson”, at the foot of any screen, adds that screen as a step. A folder of saved lessons is offered to everyone by: spillover --lessons DIR";
    fill(this.host, make("p", { className: "so-earlier" }, note), labelled("Open a lesson file", file), ...(this.asText ? [this.text()] : this.fields()), tools, this.report);
  }

  text() {
    const area = make("textarea", { rows: 18, value: stored().source, spellcheck: false, className: "so-source-text" });
    area.oninput = () => ((this.draft = read(area.value)), this.store({ source: area.value }));
    return labelled("Your draft", area);
  }

  fields() {
    const { head, steps } = this.draft;
    const isExercise = get(head, "kind") === "exercise";
    const kind = make("select", {}, make("option", { value: "" }, "Lesson"), make("option", { value: "exercise", selected: isExercise }, "Exercise"));
    kind.onchange = () => {
      set(head, "kind", kind.value);
      const [from, to] = kind.value ? ["predict", "ask"] : ["ask", "predict"];
      for (const step of steps) step.lines = step.lines.map(([key, text]) => [key === from ? to : key, text]);
      this.changed();
      this.draw();
    };
    const variants = [
      field(this, head, "vary", "What varies, one to a line", { hint: "strength = 0.3 to 0.7 by 0.05", long: true }),
      field(this, head, "plant", "The planted truth", { hint: "model=lag&lam={strength}&beta=1" }),
      field(this, head, "salt", "Secret words, which decide the variants"),
    ];
    const add = () => this.reorder(steps.length, () => steps.push({ title: "", lines: [], choices: [] }));
    return [
      make("div", { className: "so-fields" }, field(this, head, "title", "Title"), field(this, head, "summary", "Summary"), labelled("Kind", kind)),
      isExercise && make("div", { className: "so-fields" }, ...variants),
      ...steps.map((step, i) => this.step(step, i)),
      button("Add a step", add),
    ];
  }

  /**
   * @param {number} open The step to leave open.
   * @param {() => unknown} change
   */
  reorder(open, change) {
    change();
    this.store({ source: write(this.draft), open });
    this.draw();
  }

  /**
   * @param {import("./draft.js").Block} step
   * @param {number} index
   */
  step(step, index) {
    const { steps } = this.draft;
    const summary = make("summary", {}, `${index + 1}. ${step.title}`);
    const title = make("input", { value: step.title });
    title.oninput = () => ((step.title = title.value), (summary.textContent = `${index + 1}. ${step.title}`), this.changed());
    const move = (/** @type {number} */ to) => () => this.reorder(to, () => steps.splice(to, 0, ...steps.splice(index, 1)));
    const tools = make(
      "div",
      { className: "so-buttons" },
      button("Preview this step", () => this.preview(index)),
      index > 0 && button("Move up", move(index - 1)),
      index < steps.length - 1 && button("Move down", move(index + 1)),
      button("Delete the step", () => this.replace(write({ ...this.draft, steps: steps.toSpliced(index, 1) })), "so-quiet"),
    );
    const fold = make("details", { open: index === stored().open }, summary, labelled("Title of the step", title), stepForm(this, step), tools);
    summary.onclick = () => this.store({ open: fold.open ? -1 : index });
    return fold;
  }

  /** @param {File} [file] */
  async load(file) {
    if (!file) return;
    if (file.size > this.mostBytes) return this.say(`A lesson file may hold ${this.mostBytes / 1000} KB at most. Split it into several lessons.`);
    const source = decode(await file.arrayBuffer());
    if (!/^spillover-lesson\s/im.test(source)) return this.say(`${file.name} is no lesson: it lacks the line “spillover-lesson 2”. Your draft is unchanged.`);
    this.replace(source);
    await this.ask("read");
  }

  /** @param {string} route */
  async ask(route) {
    const { source } = stored();
    const answer = await call(`${this.base}draft/${route}`, { body: { source }, seconds: 300 });
    if (!answer.error) return answer;
    // The fields have no line numbers, so the message names the step too.
    const line = Number(answer.error.match(/^Line (\d+)/)?.[1] ?? 0);
    const step = source.split(/\r\n|\r|\n/).slice(0, line).filter((text) => text.startsWith("##")).length;
    this.say(answer.status ? answer.error.replace(/^Line/, step ? `Step ${step}, line` : "Line") : `${answer.error} Your draft is safe in this browser.`);
    this.report.scrollIntoView({ block: "nearest" });
    return null;
  }

  /** @param {number} index */
  async preview(index) {
    const step = (await this.ask("keep"))?.steps[index];
    if (!step) return;
    const isExercise = get(this.draft.head, "kind") === "exercise";
    const own = new URLSearchParams(step.query);
    const practice = withChanges("", { lesson: own.get("lesson"), step: index + 1, variant: get(this.draft.head, "practice") === "no" ? null : "p1" });
    hub.go(`${this.base}${step.address}?${isExercise ? practice : step.query}`);
  }

  async check() {
    this.say("Trying every step…", "");
    /** @type {{step: number, line: number, text: string}[] | undefined} */
    const problems = (await this.ask("check"))?.problems;
    if (problems?.length === 0) this.say("✓ Every link, task and number works.", "so-done");
    else if (problems) fill(this.report, ...problems.map(({ step, line, text }) => make("p", { className: "so-trouble" }, `Step ${step}, line ${line}: ${text}`)));
    this.report.scrollIntoView({ block: "nearest" });
  }
}
