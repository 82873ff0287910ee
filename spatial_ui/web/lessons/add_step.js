// @ts-check
// “Add to a lesson”, at the foot of a screen: its address becomes the next step of the draft.
import { withChanges } from "../live/address.js";
import { button, fill, labelled, make } from "./dom.js";
import { BLANK, get, read, write } from "./draft.js";
import { link, OWN_SETTINGS } from "./links.js";
import { recall, remember } from "./storage.js";

const LABELS = { title: "Title of the step", predict: "Predict: a question", try: "Try: what to do", explain: "The explanation" };

/**
 * @param {HTMLElement & {data?: {base: string, address: string, title: string, data: string}}} host
 * @param {{base: string, address: string, title: string, data: string}} data
 */
export default function (host, data) {
  const drawn = host.data?.address === data.address;
  host.data = data;
  if (drawn) return;
  /** @type {Record<string, string>} */
  const typed = recall("next step", {});
  const fields = Object.entries(LABELS).map(([key, label]) => {
    const input = make("input", { value: typed[key] ?? "", placeholder: key === "title" ? data.title : "" });
    input.oninput = () => remember("next step", Object.assign(typed, { [key]: input.value }));
    return labelled(label, input);
  });
  const after = make("p", { role: "status" });
  const add = () => {
    const { base, address, title, data: name } = host.data ?? data;
    // Pins, and the settings of other screens, which have a dot in their names, are no part of a step.
    const foreign = [...OWN_SETTINGS, "pin", ...[...new URLSearchParams(location.search).keys()].filter((key) => key.includes("."))];
    const now = new URLSearchParams(location.search);
    const own = foreign.filter((key) => key !== "step" || now.has("lesson")); // the correlogram has a step too
    const query = withChanges(location.search, { data: name, ...Object.fromEntries(own.map((key) => [key, null])) });
    const stored = recall("draft", { source: BLANK });
    const draft = read(stored.source);
    const question = get(draft.head, "kind") === "exercise" ? "ask" : "predict";
    const texts = { screen: `/${address}?${query}`, [question]: typed.predict ?? "", try: typed.try ?? "", explain: typed.explain ?? "" };
    draft.steps.push({ title: typed.title || title, lines: Object.entries(texts), choices: [] });
    remember("draft", { ...stored, source: write(draft) });
    for (const input of host.querySelectorAll("input")) input.value = "";
    for (const key of Object.keys(typed)) delete typed[key];
    remember("next step", {});
    const expires = name.includes("~") && " An upload expires. For a lasting lesson, name the file when you start: spillover FILE.";
    fill(after, link(() => `${base}lessons`, "", "The step is in your draft. Add choices and a task under Lessons"), expires);
  };
  fill(host, ...fields, button("Add this screen as a step", add), after);
}
