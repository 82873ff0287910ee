// @ts-check
// The page on a student's phone. It asks for the current question now and then, and sends the vote.
import { call, fill, make } from "./dom.js";
import { recall, remember } from "./storage.js";

/** @typedef {{id: string, text: string, options: string[], open: boolean, right: number[]}} Question */

const ASK_MS = 2000;
const path = location.pathname.replace(/\/$/, "");
const [main, status] = /** @type {HTMLElement[]} */ ([...document.querySelectorAll("main, [role=status]")]);
const token = () => Array.from(crypto.getRandomValues(new Uint8Array(8)), (byte) => byte.toString(16).padStart(2, "0")).join("");
// The token is new in each room, so that nothing links one lecture's votes to another's.
const fresh = { path, voter: token(), votes: /** @type {Record<string, number>} */ ({}) };
const earlier = recall("votes", fresh);
const mine = earlier.path === path ? earlier : fresh;
remember("votes", mine);

/** @type {{question: string, choice: number} | null} A vote that the server has not confirmed yet. */
let unsent = null;
/** @type {Question | null} */
let question = null;
let drawn = "";
let busy = false;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let timer;

async function exchange() {
  if (busy) return;
  busy = true;
  clearTimeout(timer);
  const vote = unsent;
  const answer = await call(`${path}/question`, { body: vote ? { ...vote, voter: mine.voter } : undefined });
  busy = false;
  if (vote && !answer.error) {
    mine.votes[vote.question] = vote.choice;
    remember("votes", mine);
  }
  if (vote === unsent && answer.status && answer.status < 500) unsent = null;
  if (!answer.error || answer.status === 404) question = answer.question ?? null;
  draw(answer.status ? answer.error : "No connection. Trying again.");
  if (answer.status !== 404) timer = setTimeout(exchange, unsent && !answer.error ? 0 : ASK_MS * (0.75 + Math.random() / 2));
}

/** @param {string} [trouble] */
function draw(trouble) {
  const chosen = question && (unsent?.question === question.id ? unsent.choice : mine.votes[question.id]);
  const received = typeof chosen === "number" ? "Received. You can still change it." : "";
  status.textContent = trouble ?? (!question ? "Waiting for a question." : !question.open ? "This question is closed." : unsent ? "Sending…" : received);
  if (drawn === JSON.stringify([question, chosen])) return;
  drawn = JSON.stringify([question, chosen]);
  if (!question) return fill(main);
  const { id, text, options, open, right } = question;
  const choose = (/** @type {number} */ choice) => {
    unsent = { question: id, choice };
    draw();
    exchange();
  };
  const buttons = options.map((words, i) => make("button", { disabled: !open, ariaPressed: String(i === chosen), className: right.includes(i) ? "right" : "", onclick: () => choose(i) }, words));
  fill(main, make("h1", {}, text), ...buttons);
}

exchange();
