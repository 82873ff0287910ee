// @ts-check
// The bar of a game: its buttons, its level and the score. A win leads one level up, and a loss one down.
import { hub } from "../live/hub.js";
import { button, fill, make } from "./dom.js";
import { recall, remember } from "./storage.js";

/** @typedef {{game: string, round: string, level: number, levels: number, won: boolean | null, maps?: number, pick?: number, guess?: number}} Data */
/** @typedef {HTMLElement & {data?: Data, decided?: string, dispose?: () => void}} Host */

const ROUNDS_KEPT = 200;

/**
 * @param {Host} host
 * @param {Data} data
 */
export default function show(host, data) {
  if (!host.data) listenToMaps(host);
  host.data = data;
  const { game, level, levels, won, maps = 0 } = data;
  if (won !== null) host.decided = "";
  const score = scored(data);
  const next = () => {
    const difficulty = won === null ? level : Math.min(levels, Math.max(1, level + (won ? 1 : -1)));
    hub.change({ seed: Math.floor(Math.random() * 1e6), difficulty, pick: null, revealed: null, said: null, ...(!maps && { lam: null }) });
  };
  const reveal = () => decide(host, { revealed: 1, said: new URLSearchParams(location.search).get("lam") ?? String(data.guess) });
  const picks = Array.from({ length: maps }, (_, i) => button(`Map ${i + 1}`, () => decide(host, { pick: i + 1 }), i + 1 === data.pick ? "so-main" : ""));
  const choices = maps ? picks : [button("Reveal", reveal, "so-main")];
  for (const choice of choices) choice.disabled = won !== null;
  const reset = () => (remember(`game ${game}`, { rounds: score.rounds }), show(host, data));
  fill(
    host,
    ...choices,
    button(maps ? "New line-up" : "New map", next, won === null ? "" : "so-main so-next"),
    make("span", { role: "status" }, `Level ${level} of ${levels} · Score ${score.won} of ${score.played}${score.streak > 1 ? ` · ${score.streak} in a row` : ""}`),
    score.played > 0 && button("Reset", reset, "so-quiet"),
  );
}

/**
 * Only the first verdict of a round counts, even if Back leads to before it.
 * @param {Data} data
 */
function scored({ game, round, won }) {
  const score = recall(`game ${game}`, { won: 0, played: 0, streak: 0, rounds: /** @type {string[]} */ ([]) });
  if (won === null || score.rounds.includes(round)) return score;
  const rounds = [...score.rounds.slice(-ROUNDS_KEPT), round];
  const after = { won: score.won + Number(won), played: score.played + 1, streak: won ? score.streak + 1 : 0, rounds };
  remember(`game ${game}`, after);
  return after;
}

/**
 * @param {Host} host
 * @param {import("../live/address.js").Changes} changes
 */
function decide(host, changes) {
  if (host.data?.won !== null || host.decided === host.data.round) return;
  host.decided = host.data.round;
  hub.change(changes);
}

/** @param {Host} host In the line-up, a click on a map picks it and selects no region. */
function listenToMaps(host) {
  const done = new AbortController();
  host.dispose = () => done.abort();
  /** @param {Event} event */
  const used = (event) => {
    const index = [...document.querySelectorAll(".so-map")].findIndex((map) => map.querySelector("canvas") === event.target);
    if (index < 0 || !host.isConnected || !host.data?.maps || (event instanceof KeyboardEvent && event.key !== "Enter")) return;
    event.stopPropagation();
    decide(host, { pick: index + 1 });
  };
  for (const type of ["click", "keydown"]) addEventListener(type, used, { capture: true, signal: done.signal });
}
