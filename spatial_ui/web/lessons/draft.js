// @ts-check
// A draft is the text of a lesson file. The editor's fields are a view of it, in which nothing typed is lost:
// a line that it does not know stays where it was. The server alone judges whether the lesson is valid.

/** @typedef {{right: boolean, text: string, feedback: string}} Choice */
/** @typedef {{title: string, lines: [string, string][], choices: Choice[]}} Block A line without a key is kept as typed. */
/** @typedef {{version: number, head: Block, steps: Block[]}} Draft */

export const BLANK = "spillover-lesson 2\ntitle: My lesson\n";
const PROSE = ["predict", "try", "explain"];
const ORDER = ["title", "summary", "kind", "salt", "practice", "vary", "plant", "screen", "keep", "controls", "pictures", "uncover", "say", "predict", "ask", "+", "number", "region", "written", "points", "try", "task", "demo", "explain"];

/**
 * @param {string} source
 * @returns {Draft}
 */
export function read(source) {
  /** @type {Draft} */
  const draft = { version: 2, head: { title: "", lines: [], choices: [] }, steps: [] };
  /** @type {string[]} */
  const statements = [];
  const isComment = (/** @type {string} */ line) => /^#(?!#)/.test(line);
  for (const line of source.split(/\r\n|\r|\n/).filter((one) => one.trim())) {
    const last = statements.findLastIndex((one) => !isComment(one));
    if (/^\s/.test(line) && last >= 0) statements[last] += ` ${line.trim()}`;
    else statements.push(line.trim());
  }
  for (const line of statements) {
    const block = draft.steps.at(-1) ?? draft.head;
    const version = line.match(/^spillover-lesson\s+(\d+)$/i);
    const keyed = line.match(/^(\w+)\s*:(.*)$/);
    if (version) draft.version = Number(version[1]);
    else if (line.startsWith("##")) draft.steps.push({ title: line.replace(/^[# ]+/, ""), lines: [], choices: [] });
    else if (/^[+-]/.test(line) && block !== draft.head) block.choices.push(choice(line));
    else block.lines.push(keyed ? [keyed[1].toLowerCase(), keyed[2].trim()] : ["", line]);
  }
  return draft.version === 1 ? upgraded(draft) : draft;
}

/** @param {string} line */
function choice(line) {
  const [text, ...feedback] = line.slice(1).split("|");
  return { right: line[0] === "+", text: text.trim(), feedback: feedback.join("|").trim() };
}

/** @param {Draft} draft Version 1 has no markup, so its stars and dollars must stay what they were. */
function upgraded(draft) {
  const literal = (/** @type {string} */ text) => text.replace(/[\\*$`]|(?<![\p{L}\p{N}])_|_(?![\p{L}\p{N}])|^\[/gu, "\\$&");
  for (const step of draft.steps) {
    step.lines = step.lines.map(([key, text]) => [key, PROSE.includes(key) ? literal(text) : text]);
    step.choices = step.choices.map(({ right, text, feedback }) => ({ right, text: literal(text), feedback: literal(feedback) }));
  }
  return { ...draft, version: 2 };
}

/** @param {Draft} draft */
export function write({ version, head, steps }) {
  const blocks = steps.map((step) => `\n## ${oneLine(step.title)}\n${lines(step)}`);
  return `spillover-lesson ${version}\n${lines(head)}${blocks.join("")}`;
}

const oneLine = (/** @type {string} */ text) => text.trim().replace(/\s+/g, " ");

/** @param {Block} block */
function lines(block) {
  const choices = block.choices.filter(({ text, feedback }) => (text + feedback).trim());
  const all = [
    ...block.lines.filter(([, text]) => text.trim()).map(([key, text]) => [key, key ? `${key}: ${oneLine(text)}` : text]),
    ...choices.map(({ right, text, feedback }) => ["+", `${right ? "+" : "-"} ${oneLine(text).replaceAll("|", "∣")}${feedback.trim() && ` | ${oneLine(feedback)}`}`]),
  ];
  return all.sort(([a], [b]) => ORDER.indexOf(a) - ORDER.indexOf(b)).map(([, line]) => `${line}\n`).join("");
}

/**
 * @param {Block} block
 * @param {string} key
 */
export const get = (block, key) => block.lines.filter(([name]) => name === key).map(([, text]) => text).join("\n");

/**
 * @param {Block} block
 * @param {string} key
 * @param {string} text For `vary`, each of its lines becomes one of the file.
 */
export function set(block, key, text) {
  const added = (key === "vary" ? text.split("\n") : [text]).map((one) => /** @type {[string, string]} */ ([key, one]));
  block.lines = [...block.lines.filter(([name]) => name !== key), ...added];
}

/**
 * As lessons/files.py does it.
 * @param {ArrayBuffer} content
 */
export function decode(content) {
  const mark = new Uint8Array(content.slice(0, 2)).join();
  try {
    return new TextDecoder({ "255,254": "utf-16le", "254,255": "utf-16be" }[mark] ?? "utf-8", { fatal: true }).decode(content);
  } catch {
    return new TextDecoder("windows-1252").decode(content);
  }
}
