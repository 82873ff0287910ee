// @ts-check
// The editor's fields for one step.
import { button, call, fill, labelled, make } from "./dom.js";
import { get, set, write } from "./draft.js";

/** @import { Block, Draft } from "./draft.js" */
/** @typedef {{base: string, draft: Draft, changed: () => void}} Editing */

/**
 * @param {Editing} editing
 * @param {Block} block
 * @param {string} key
 * @param {string} label
 * @param {{hint?: string, long?: boolean}} [look]
 */
export function field({ changed }, block, key, label, { hint = "", long = false } = {}) {
  const input = long ? make("textarea", { rows: 2 }) : make("input");
  Object.assign(input, { name: key, value: get(block, key), placeholder: hint });
  input.oninput = () => (set(block, key, input.value), changed());
  return labelled(label, input);
}

/**
 * @param {Editing} editing
 * @param {Block} step
 */
export function stepForm(editing, step) {
  const isExercise = get(editing.draft.head, "kind") === "exercise";
  const line = (/** @type {string} */ key, /** @type {string} */ label, hint = "") => field(editing, step, key, label, { hint });
  const text = (/** @type {string} */ key, /** @type {string} */ label, hint = "") => field(editing, step, key, label, { hint, long: true });
  const row = (/** @type {HTMLElement[]} */ ...fields) => make("div", { className: "so-fields" }, ...fields);
  const offered = make("div", { className: "so-offers" });
  const form = make(
    "div",
    { className: "so-form" },
    line("screen", "Link of the screen", "/autocorrelation?data=columbus&w=knn&k=2"),
    text("say", "Introduction", "*Emphasis*, **new terms** and $formulas$ work in all text."),
    isExercise ? text("ask", "Question") : text("predict", "Predict: a question"),
    choices(editing, step),
    isExercise && row(line("number", "Or a number", "{moran.statistic} ± 0.01"), line("region", "Or a region", "highest {spatial_lag.lag}"), line("points", "Points", "1")),
    isExercise && text("written", "Or a few sentences: a good answer"),
    text("try", "Try: what to do"),
    isExercise ? line("demo", "Settings at which the screen holds the answer", "model=lag") : row(line("task", "The task is done when", "k >= 20"), line("demo", "“Show me” sets", "k=20 (if empty, what the task says)")),
    text("explain", "The explanation"),
    row(line("controls", "Controls to show"), line("pictures", "Pictures to show", "if empty, the whole screen"), ...(isExercise ? [] : [line("uncover", "Uncovered before the answer")])),
    button("List this screen's controls, pictures and numbers", () => list()),
    offered,
  );
  /** @type {HTMLTextAreaElement | HTMLInputElement} A number goes where the author last wrote. */
  let writing = /** @type {HTMLTextAreaElement} */ (form.querySelector("[name=explain]"));
  form.addEventListener("focusin", ({ target }) => {
    if (target instanceof HTMLTextAreaElement || (target instanceof HTMLInputElement && ["number", "task", "feedback"].includes(target.name))) writing = target;
  });
  const list = async () => {
    fill(offered, "Opening the screen…");
    const lines = step.lines.filter(([key]) => ["screen", "task", "demo"].includes(key));
    const source = write({ ...editing.draft, steps: [{ title: "One", lines, choices: [] }] });
    const found = await call(`${editing.base}draft/offers`, { body: { source }, seconds: 120 });
    if (found.error) return fill(offered, make("p", { className: "so-trouble" }, found.error.replace(/^Line \d+: /, "")));
    const toggles = ["controls", "pictures"].map((key) => ticks(/** @type {HTMLInputElement} */ (form.querySelector(`[name=${key}]`)), found[key]));
    const numbers = make("select", {}, make("option", { value: "" }, "Choose one to put it into the text"), ...Object.entries(found.numbers).map(([value, now]) => make("option", { value }, `${value} = ${now}`)));
    numbers.onchange = () => {
      writing.setRangeText(`{${numbers.value}}`, writing.selectionStart ?? 0, writing.selectionEnd ?? 0, "end");
      writing.dispatchEvent(new Event("input"));
      numbers.value = "";
    };
    fill(offered, ...toggles, labelled("Numbers to quote", numbers));
  };
  return form;
}

/**
 * A tick box for each name that a list of names can hold.
 * @param {HTMLInputElement} input
 * @param {Record<string, string>} labels
 */
function ticks(input, labels) {
  const names = () => input.value.split(",").map((name) => name.trim()).filter(Boolean);
  const boxes = Object.entries(labels).map(([name, label]) => {
    const box = make("input", { type: "checkbox", checked: names().includes(name) });
    box.onchange = () => {
      input.value = [...names().filter((other) => other !== name), ...(box.checked ? [name] : [])].join(", ");
      input.dispatchEvent(new Event("input"));
    };
    return make("label", {}, box, ` ${label} `, make("code", {}, name));
  });
  return make("fieldset", {}, make("legend", {}, input.ariaLabel), ...boxes);
}

/**
 * @param {Editing} editing
 * @param {Block} step
 */
function choices({ changed }, step) {
  const box = make("div", { className: "so-form" });
  const draw = () => {
    const rows = step.choices.map((choice, i) => {
      const right = make("input", { type: "checkbox", checked: choice.right, ariaLabel: `Choice ${i + 1} is right` });
      right.onchange = () => ((choice.right = right.checked), changed());
      const inputs = /** @type {const} */ (["text", "feedback"]).map((name) => {
        const input = make("input", { name, value: choice[name] });
        input.oninput = () => ((choice[name] = input.value), changed());
        return labelled(`${name === "text" ? "Choice" : "Feedback on choice"} ${i + 1}`, input);
      });
      const remove = button("Remove", () => (step.choices.splice(i, 1), changed(), draw()), "so-quiet");
      return make("div", { className: "so-fields" }, ...inputs, make("label", {}, right, " right"), remove);
    });
    fill(box, ...rows, button("Add a choice", () => (step.choices.push({ right: !step.choices.length, text: "", feedback: "" }), draw())));
  };
  draw();
  return box;
}
