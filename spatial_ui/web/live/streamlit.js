// @ts-check
// The app's side of a drag. The browser fetches frames and writes the address itself, and Streamlit is left
// behind. It catches up when one of its own widgets is next used, or when a frame needs other parts.
import { around, canonical, spelled, withChanges } from "./address.js";
import { catchUp, leaveBehind, noteRun, watchStreamlit } from "./catching_up.js";
import { acceptDrops } from "./dropping.js";
import { Hand } from "./hand.js";
import { addEntry } from "./history.js";
import { hub } from "./hub.js";
import { Line } from "./line.js";
import { Pacer } from "./pacing.js";
import { endPeek, peek } from "./peek.js";
import { stopPlaying } from "./player.js";
import { shortened } from "./selection.js";
import { BROKEN, behindCache, fetchFrames, fetchProgress, showProgress } from "./server.js";
import * as stage from "./stage.js";

/** @import { Changes, Track } from "./address.js" */
/** @import { Gesture } from "./hub.js" */

/** @typedef {{base: string, screen: string, query: string, shape: string, keys: string[], folds: string[], version: string}} Page */

const MAPS_ALONE = "&_top=maps&";
const REST_MS = 400; // a slider that rests this long gets its tables and notices too
const MOST_AHEAD = 240;
const BETWEEN_TOPS_MS = 125; // where the maps come first, the rest of the top is fetched at most this often
const TOPS_SHARE = 0.2; // and for at most this share of the server's time
const DISPLAY_MS = 1000 / 60;
const REQUEST_MS = 30; // of the server's work in one request for several stops
const MOST_STOPS = 8; // the server takes no more at once
const COST_WEIGHT = 0.4; // of the latest frame

/** @type {Page | null} What Streamlit drew last. */
export let page = null;
/** @type {Changes} What the visitor has set since Streamlit last took over. */
let changes = {};
/** @type {Gesture | null} */
let gesture = null;
/** @type {{name: string, query: string} | null} The history's last entry, if the same gesture may rewrite it. */
let entry = null;
let whole = false;
let topIsCurrent = true;
let mapsComeFirst = false;
let topAskedAt = 0;
/** The milliseconds that a frame of each kind has lately cost the server. */
const costs = { top: 0, maps: 0 };
/** The value of the moving slider whose frame is on show. */
let shownValue = 0;
const hand = new Hand();
let askedForShape = "";
let lastState = "";
/** @type {ReturnType<typeof setTimeout> | undefined} */
let resting;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let topDue;

/** @type {Line<stage.Frame>} */
const line = new Line({
  fetch: async (url, signal, ahead) => (await ask(url, signal, ahead))?.[0] ?? null,
  async fetchSeveral([url, ...others], signal) {
    const { name } = /** @type {Gesture} */ (gesture).track;
    const answers = await ask(`${url}&${withChanges("", { _along: name, _also: others.map((other) => valueIn(other, name) ?? "") })}`, signal, false);
    return answers?.[0]?.frame === BROKEN ? [] : answers; // which of them failed is not known
  },
  inHand,
  show,
  status,
});
const pacer = new Pacer(draw);

/**
 * @param {string} url
 * @param {AbortSignal} signal
 * @param {boolean} ahead
 */
async function ask(url, signal, ahead) {
  const kind = url.includes(MAPS_ALONE) ? "maps" : "top";
  if (kind === "top" && !ahead) topAskedAt = performance.now();
  const answers = await fetchFrames(url, signal, ahead);
  for (const answer of answers ?? []) {
    if (answer && Number.isFinite(answer.milliseconds)) costs[kind] += (costs[kind] ? COST_WEIGHT : 1) * (answer.milliseconds - costs[kind]);
  }
  return answers;
}

/**
 * @param {string} url
 * @param {string} name
 */
const valueIn = (url, name) => new URLSearchParams(url.split("?")[1]).get(name);

/**
 * Streamlit calls this, through mount.js, with each part that it draws and at both ends of a run.
 * @param {stage.Host} host
 * @param {{data: any}} component
 */
export default function (host, { data }) {
  if (data.key === "run-begun") begun();
  else if (data.key === "run-ended") ended(data);
  else stage.place(data.key, host, { stamp: data.stamp, data }, { below: data.below, outdated: leads() });
}

const leads = () => Object.keys(changes).length > 0;
export const wanted = () => withChanges(location.search, changes);
const onThePage = () => page !== null && location.pathname.replace(/\/$/, "") === (page.base + page.screen).replace(/\/$/, "");

function begun() {
  noteRun("begun");
  // When a button leads to another screen, Streamlit leaves the page scrolled as it was.
  if (page && !onThePage()) document.querySelector("[data-testid=stMain]")?.scrollTo(0, 0);
}

/** @param {Page} drawn */
function ended(drawn) {
  if (drawn.screen !== page?.screen && page) forget();
  page = drawn;
  noteRun("ended");
  stage.sweep();
  document.querySelector(".st-key-so-presets")?.classList.add("so-presets"); // Streamlit gives a box only a prefixed class
  if (canonical(drawn.query) === canonical(wanted())) {
    line.stop();
    pacer.drop();
    topIsCurrent = true;
    stage.restore();
    askedForShape = "";
    return;
  }
  // The visitor moved on during the run, which may have written an address without their change.
  leaveBehind();
  if (!gesture) write("replaceState");
  refresh();
}

function forget() {
  changes = {};
  entry = null;
  topIsCurrent = true;
  clearTimeout(topDue);
  pacer.drop();
  end();
  line.stop();
  stopPlaying();
}

/** @param {"pushState" | "replaceState"} how */
function write(how) {
  const query = wanted();
  const url = location.pathname + (query && `?${query}`);
  if (how === "pushState") addEntry(url);
  else history.replaceState({}, "", url);
  leaveBehind();
}

/** @param {string} name Changes under one name, with nothing between them, make one entry of the history. */
function commit(name = "") {
  if (canonical(wanted()) === canonical(location.search)) return;
  const again = name !== "" && entry?.name === name && entry.query === location.search;
  write(again ? "replaceState" : "pushState");
  entry = { name, query: location.search };
}

/**
 * @param {string} query
 * @param {boolean} all
 */
function frameUrl(query, all) {
  const { base, screen, version, folds } = /** @type {Page} */ (page);
  const options = withChanges("", { _v: version, _moved: 1, _top: all ? null : 1, _open: all ? folds : null });
  return `${base}frame/${screen}?${options}&${canonical(query)}`;
}

/** @param {string} url */
const mapsAlone = (url) => url.replace("&_top=1&", MAPS_ALONE);

const mapsGoAhead = () => mapsComeFirst && !whole;
const betweenTops = () => Math.max(BETWEEN_TOPS_MS, costs.top / TOPS_SHARE);
const topIsDue = () => !mapsGoAhead() || performance.now() - topAskedAt >= betweenTops();

/**
 * @param {string[]} standIns
 * @param {import("./line.js").Guess} [guess] Only a drag has one, and only in a drag do the maps go ahead of the rest.
 */
function refresh(standIns = [], guess) {
  clearTimeout(topDue);
  if (!onThePage()) return;
  topIsCurrent = false;
  const url = frameUrl(wanted(), whole);
  if (!guess || !mapsGoAhead()) return line.want(url, standIns, guess);
  const tops = [url, ...standIns];
  const alone = !topIsDue() && !line.has(url);
  line.want(alone ? mapsAlone(url) : url, [...tops, ...tops.map(mapsAlone)], guess);
  if (alone) topDue = setTimeout(refresh, BETWEEN_TOPS_MS / 2);
}

/**
 * The frames to ask for while a hand moves on.
 * @param {string[]} front The stops in front of it.
 * @param {(value: string) => string} urlOf
 */
function aim(front, urlOf) {
  if (!gesture) return undefined;
  const { delay } = line;
  const most = (/** @type {number} */ cost) => (behindCache || !cost ? 1 : Math.max(1, Math.min(MOST_STOPS, Math.floor(REQUEST_MS / cost))));
  const hasTop = (/** @type {string} */ value) => line.knows(urlOf(value));
  if (!mapsGoAhead()) return hand.aim(front, { delay, cost: costs.top, most: most(costs.top), every: DISPLAY_MS }, hasTop)?.map(urlOf);
  const hasMaps = (/** @type {string} */ value) => hasTop(value) || line.knows(mapsAlone(urlOf(value)));
  const maps = hand.aim(front, { delay, cost: costs.maps, most: most(costs.maps), every: DISPLAY_MS }, hasMaps);
  const tops = maps && topIsDue() && hand.aim(front, { delay: delay + REQUEST_MS, cost: costs.top, most: 1, every: betweenTops() }, hasTop);
  return tops && tops.length ? tops.map(urlOf) : maps?.map((value) => mapsAlone(urlOf(value)));
}

function complete() {
  if (onThePage() && topIsCurrent) line.want(frameUrl(wanted(), true));
}

/**
 * @param {string} url
 * @param {stage.Frame} frame
 */
function show(url, frame) {
  mapsComeFirst = Boolean(frame.early);
  if (gesture) shownValue = Number(valueIn(url, gesture.track.name) ?? shownValue);
  const isWanted = [false, true].some((all) => url === frameUrl(wanted(), all));
  // Set first, so that a slider takes a value that a click has given it.
  if (isWanted) topIsCurrent = true;
  pacer.soon(frame);
  if (gesture?.by !== "pointer") pacer.flush();
  if (!isWanted) return;
  const { shape, keys } = /** @type {Page} */ (page);
  if (gesture) {
    // Mid-drag, Streamlit is troubled only for a picture that has no place yet.
    if (Object.keys(frame.parts).some((key) => /^(map|chart)-/.test(key) && !keys.includes(key)) && !askedForShape) handOver("pictures");
  } else if (frame.shape === null) {
    complete();
  } else {
    if (Object.keys(frame.corrected).length) {
      Object.assign(changes, frame.corrected);
      write("replaceState");
    }
    if (frame.shape !== shape) handOver(frame.shape + wanted());
  }
}

/** @param {stage.Frame} frame */
function draw(frame) {
  const changed = stage.show(frame, gesture?.by === "glide").map((part) => part.host);
  const slider = gesture && stage.parts.get(`slider-${gesture.track.name}`)?.host;
  if (slider) peek(changed, slider);
}

/** @param {string} reason Streamlit is asked once for each, so that a disagreement cannot loop. */
function handOver(reason) {
  if (reason === askedForShape) return;
  askedForShape = reason;
  commit(gesture?.track.name);
  catchUp();
}

/** @param {"current" | "waiting" | "slow" | "offline"} state */
function status(state) {
  if (state === lastState && state !== "slow") return;
  lastState = state;
  document.documentElement.dataset.soFrames = state;
  const late = state === "slow" || state === "offline";
  stage.markStale((part) => late && (part.below || !topIsCurrent));
  if (state === "offline") showProgress("The server does not answer, so the pictures are out of date. Trying again.");
  else if (!late) showProgress(null);
}

/** @param {string} url */
async function inHand(url) {
  const { base } = /** @type {Page} */ (page);
  const progress = await fetchProgress(url.replace(`${base}frame/`, `${base}progress/`));
  if (progress && line.waiting) showProgress(progress[1], progress[0]);
  return progress !== null;
}

/**
 * @param {Track} track
 * @returns {(value: string) => string} The frame of each of its stops.
 */
function addresses(track) {
  const mark = "__value__";
  const url = frameUrl(withChanges(wanted(), { [track.name]: mark }), whole);
  return (value) => url.replace(mark, encodeURIComponent(value));
}

function end() {
  clearTimeout(resting);
  pacer.flush();
  gesture = null;
  stage.setMoving(false);
  endPeek();
}

hub.move = (move) => {
  const { track, from, to } = move;
  if (!gesture) whole = stage.showsBelow();
  if (!gesture) shownValue = from;
  if (!gesture && move.by !== "keys") entry = null;
  gesture = move;
  changes[track.name] = spelled(to, track.step);
  stage.setMoving(true);
  clearTimeout(resting);
  if (!onThePage()) return;
  const { ahead } = around(track, from, to);
  const urlOf = addresses(track);
  const front = ahead.filter((value) => (Number(value) - to) * (to - from) > 0);
  hand.note((to - from) / track.step, performance.now());
  const passed = around(track, shownValue, to).passed.slice(0, MOST_AHEAD);
  refresh(passed.map(urlOf), move.by === "pointer" ? () => aim(front, urlOf) : undefined);
  line.lookAhead(ahead.slice(0, 12).map(urlOf));
  resting = setTimeout(() => {
    complete();
    line.lookAhead(ahead.slice(0, MOST_AHEAD).map(urlOf));
  }, REST_MS);
};

hub.release = () => {
  if (!gesture) return;
  const { track, by } = gesture;
  commit(track.name);
  if (by !== "keys") entry = null;
  end();
  line.lookAhead([]);
  if (topIsCurrent) complete();
  else refresh();
};

hub.hover = (track, value) => {
  if (gesture || !onThePage()) return;
  whole = stage.showsBelow();
  line.lookAhead(track ? around(track, value, value).ahead.slice(0, MOST_AHEAD).map(addresses(track)) : []);
};

hub.change = async (settings) => {
  Object.assign(changes, page ? await shortened(settings, page.base) : settings);
  commit();
  whole = stage.showsBelow();
  refresh();
};

hub.go = (url) => {
  forget();
  history.pushState({}, "", url);
  catchUp();
};

hub.waiting = () => !topIsCurrent && line.waiting;
hub.holds = (name) => gesture?.track.name === name || (name in changes && !topIsCurrent);

acceptDrops(() => page?.base);

watchStreamlit({
  isUpToDate: () => topIsCurrent && !line.waiting,
  takeOver(wentBack) {
    if (!wentBack) commit(gesture?.track.name);
    forget();
  },
});
