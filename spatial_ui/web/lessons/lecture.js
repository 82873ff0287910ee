// @ts-check
// Presenting a lesson: the clicker's keys, and the poll of the room.
import { hub } from "../live/hub.js";
import { bare, button, call, make } from "./dom.js";
import { recall, remember } from "./storage.js";

const TALLY_MS = 800;
const ROOM = "poll room";

/**
 * @param {() => boolean} isPresenting
 * @param {{forward: () => void, backward: () => void, isOnShow: boolean}} lesson
 * @returns {() => void} Stops listening.
 */
export function listenToClicker(isPresenting, lesson) {
  const done = new AbortController();
  const options = { capture: true, signal: done.signal };
  // After a drag the slider has the focus, but the clicker must go on. Who came by Tab keeps the arrows.
  let cameByTab = false;
  addEventListener("pointerdown", () => (cameByTab = false), options);
  /** @param {KeyboardEvent} event */
  const pressed = (event) => {
    const { key } = event;
    const target = /** @type {HTMLElement} */ (event.target);
    cameByTab ||= key === "Tab";
    if (!isPresenting() || event.altKey || event.ctrlKey || event.metaKey) return;
    if (document.querySelector("dialog[open], .so-meaning, [role=combobox][aria-expanded=true]")) return;
    const typing = target.matches?.("textarea, input:not([type=range], [type=checkbox], [role=combobox])");
    if (key.startsWith("Arrow") && (typing || (cameByTab && target.matches?.("input, canvas, [role=radio], [role=figure]")))) return;
    const forward = ["PageDown", "ArrowRight", "ArrowDown"].includes(key);
    if (!forward && !["PageUp", "ArrowLeft", "ArrowUp", "Escape"].includes(key)) return;
    event.preventDefault();
    event.stopPropagation();
    if (event.repeat || !lesson.isOnShow) return;
    if (key === "Escape") hub.change({ present: null });
    else if (forward) lesson.forward();
    else lesson.backward();
  };
  addEventListener("keydown", pressed, options);
  return () => done.abort();
}

/** The presenter's link ends in the room's code and key. A fragment reaches no server and no copied link. */
function roomOfLink() {
  const opened = location.hash || (performance.getEntriesByType("navigation")[0]?.name ?? "");
  const [, code, key] = opened.match(/#room=(\w+)\.(\w+)$/) ?? [];
  if (code) remember(ROOM, { code, key });
  if (code && location.hash) history.replaceState(history.state, "", location.pathname + location.search);
}
roomOfLink();

export class Poll {
  /** @type {number[]} */
  counts = [];
  trouble = "";
  /** @type {import("./lesson.js").Data | null} */
  #data = null;
  /** The question as the room should have it, and as it was last known to. */
  #wanted = "";
  #sent = "";
  #step = "";
  #busy = false;
  /** @type {ReturnType<typeof setInterval> | undefined} */
  #timer;
  /** @type {HTMLElement | null} Kept, so that the QR code does not flicker with each vote. */
  #card = null;

  /**
   * @param {string} base
   * @param {() => void} changed
   */
  constructor(base, changed) {
    this.base = base;
    this.changed = changed;
  }

  get room() {
    const room = recall(ROOM, { code: "", key: "" });
    return room.code ? room : null;
  }

  get total() {
    return this.#data?.presenting ? this.counts.reduce((sum, count) => sum + count, 0) : 0;
  }

  /**
   * Keep the room on the question that is on show. It is open until the pictures are uncovered.
   * @param {import("./lesson.js").Data} data
   * @param {string} step
   * @param {string} phase
   */
  follow(data, step, phase) {
    this.#data = data;
    if (step !== this.#step) this.counts = [];
    this.#step = step;
    if (!data.presenting || !this.room || data.options.length < 2) return this.stop();
    const right = data.options.flatMap((option, i) => (option.right && phase === "explained" ? [i] : []));
    const options = data.options.map((option) => bare(option.text));
    // The words may quote a number that moves. The class keeps those that it answered.
    const text = phase !== "asking" && this.#wanted.includes(JSON.stringify(step)) ? JSON.parse(this.#wanted).text : bare(data.predict);
    this.#wanted = JSON.stringify({ step, text, options, open: phase === "asking", right });
    this.#timer ??= setInterval(() => this.#exchange(), TALLY_MS);
    if (this.#wanted !== this.#sent && !this.trouble) this.#exchange();
  }

  stop() {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  async #exchange() {
    const { room } = this;
    if (this.#busy || !room) return;
    this.#busy = true;
    const [wanted, step] = [this.#wanted, this.#step];
    const body = wanted === this.#sent ? undefined : JSON.parse(wanted);
    const answer = await call(`${this.base}poll/${room.code}/room`, { body, key: room.key });
    this.#busy = false;
    const before = `${this.counts} ${this.trouble}`;
    this.trouble = answer.error ?? "";
    if ([403, 404].includes(answer.status)) this.#forget();
    if (!answer.error) this.#sent = wanted;
    if (!answer.error && step === this.#step) this.counts = answer.counts;
    if (before !== `${this.counts} ${this.trouble}`) this.changed();
  }

  #forget() {
    remember(ROOM, {});
    this.counts = [];
    this.#sent = "";
    this.#card = null;
  }

  async #open() {
    const { code, key, error } = await call(`${this.base}poll`, { body: {} });
    this.trouble = error ?? "";
    if (code) remember(ROOM, { code, key });
    this.changed();
  }

  #close() {
    const { room } = this;
    call(`${this.base}poll/${room?.code}/room`, { method: "DELETE", key: room?.key });
    this.#forget();
    this.changed();
  }

  tools() {
    const { room } = this;
    const own = () => prompt("This link controls the poll from another device. Keep it to yourself.", `${this.#root()}${location.pathname.slice(this.base.length)}${location.search}#room=${room?.code}.${room?.key}`);
    return [
      !room && (this.#data?.options.length ?? 0) > 1 && button("Ask the room", () => this.#open()),
      room && make("span", {}, button("Presenter's link", own, "so-quiet"), button("End the poll", () => this.#close(), "so-quiet")),
      this.trouble && make("small", { role: "alert" }, this.trouble),
    ];
  }

  #root() {
    const isLocal = /^(localhost|127\.[\d.]+|\[::1\]|0\.0\.0\.0)$/.test(location.hostname);
    return this.#data?.publicUrl || (isLocal && this.#data?.networkUrl) || location.origin + this.base;
  }

  /** The QR code, and the same link for those who type. */
  invitation() {
    const { room } = this;
    if (!room || (this.#data?.options.length ?? 0) < 2) return "";
    const url = `${this.#root()}poll/${room.code}`;
    const onlyHere = /^https?:\/\/(localhost|127\.|\[::1\])/.test(url);
    this.#card ??= make(
      "aside",
      { className: "so-join" },
      make("img", { alt: "QR code of the poll", src: `${this.base}qr?text=${encodeURIComponent(url)}` }),
      make("a", { href: url, target: "_blank" }, url.replace(/^https?:\/\//, "")),
      make("b", { role: "status" }),
      onlyHere && make("small", {}, "Only this computer can open it. For a class, start with: spillover --host 0.0.0.0"),
    );
    /** @type {HTMLElement} */ (this.#card.querySelector("b")).textContent = `${this.total} ${this.total === 1 ? "answer" : "answers"}`;
    return this.#card;
  }
}
