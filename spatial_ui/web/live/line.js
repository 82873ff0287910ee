// @ts-check
// The order of requests for frames, and the frames that are kept. It knows no page, so that it can be tested.
//
// The latest wish wins. One request is in flight, or a few while answers come quickly, so that the server
// need not wait for the browser. A request may hold several stops in front of a moving hand, since it costs
// both sides more than a cheap frame does. While the line is idle it fetches the stops ahead.

/**
 * @template Frame
 * @typedef {object} Ends
 * @property {(url: string, signal: AbortSignal, ahead: boolean) => Promise<Answer<Frame> | null>} fetch Null if the server has no time.
 * @property {(urls: string[], signal: AbortSignal) => Promise<(Answer<Frame> | null)[] | null>} fetchSeveral Stops of one slider. A busy server leaves some out.
 * @property {(url: string) => Promise<boolean>} inHand Whether the server is still working on it.
 * @property {(url: string, frame: Frame) => void} show
 * @property {(state: "current" | "waiting" | "slow" | "offline") => void} status
 */

/**
 * @template Frame
 * @typedef {{frame: Frame, bytes: number, milliseconds: number}} Answer
 */

/** @typedef {{urls: string[], wish: number, control: AbortController, sent: number, silentFor: number, watch?: ReturnType<typeof setTimeout>}} Flight */

/** @typedef {() => string[] | undefined} Guess What is still lacking of the frames that will be wanted, if that can be told. */

const KEPT_BYTES = 48e6;
const SLOW_MS = 350; // with no new picture for this long, the old one is marked
const WATCH_MS = 500;
const LOST_MS = 4000;
const COSTLY_MS = 150; // frames that cost the server more are not fetched on spec
const BRISK_MS = 120; // answers that take longer mean a busy server, which more requests would only burden
const MOST_FLIGHTS = 3;
const GUESS_MS = 50; // a hand that has not moved for this long has stopped
const DELAY_WEIGHT = 0.3; // of the latest answer
const BUSY_PAUSE_MS = 400;
const LONGEST_RETRY_MS = 5000;

/** @template Frame */
export class Line {
  /** @type {Map<string, Answer<Frame>>} The least recently used comes first. */
  #kept = new Map();
  #bytes = 0;
  /** @type {string | null} Null once it is shown. */
  #wanted = null;
  /** @type {string[]} Frames that would be better than the one on show, the best first. */
  #standIns = [];
  /** @type {Guess | undefined} */
  #guess;
  #wish = 0;
  #shownWish = 0;
  /** @type {Set<Flight>} */
  #flights = new Set();
  #roundTrip = Infinity;
  /** @type {string[]} */
  #ahead = [];
  #fetchingAhead = false;
  #failures = 0;
  #cost = 0;
  #delay = 0;
  /** @type {Record<string, ReturnType<typeof setTimeout> | undefined>} */
  #timers = {};
  #ends;
  #budget;

  /** @param {Ends<Frame>} ends */
  constructor(ends, budget = KEPT_BYTES) {
    this.#ends = ends;
    this.#budget = budget;
  }

  get waiting() {
    return this.#wanted !== null;
  }

  /** @param {string} url */
  has(url) {
    return this.#kept.has(url);
  }

  /** @param {string} url Whether it is kept or on its way. */
  knows(url) {
    return this.#kept.has(url) || [...this.#flights].some((flight) => flight.urls.includes(url));
  }

  /** The milliseconds that answers have lately taken beyond the server's own work. */
  get delay() {
    return this.#delay;
  }

  /**
   * Show the frame of this address, at once if it is kept. Until then the first kept of `standIns` serves.
   * @param {string} url
   * @param {string[]} standIns
   * @param {Guess} [guess] It holds for as long as the wishes keep changing.
   */
  want(url, standIns = [], guess) {
    this.#wanted = url;
    this.#wish += 1;
    this.#standIns = standIns;
    this.#guess = guess;
    this.#cancel("guess");
    if (guess) this.#timers.guess = setTimeout(() => ((this.#guess = undefined), this.#next()), GUESS_MS);
    const ready = [url, ...standIns].find((one) => this.#kept.has(one));
    if (ready) this.#show(ready, this.#wish);
    else if (!this.#timers.slow) this.#expect();
    this.#next();
  }

  /** @param {string[]} urls The frames to fetch while there is nothing else to do, in this order. */
  lookAhead(urls) {
    this.#ahead = [...urls];
    this.#next();
  }

  /** Someone else draws the page now: no answer that is on its way may be shown. */
  stop() {
    this.#wanted = null;
    this.#standIns = [];
    this.#guess = undefined;
    this.#shownWish = this.#wish;
    this.#ahead = [];
    for (const flight of this.#flights) this.#abort(flight);
    this.#cancel("retry");
    this.#expect();
  }

  /**
   * @param {string} url
   * @param {number} wish
   */
  #show(url, wish) {
    const answer = /** @type {Answer<Frame>} */ (this.#kept.get(url));
    this.#kept.delete(url);
    this.#kept.set(url, answer);
    this.#shownWish = wish;
    if (url === this.#wanted) this.#wanted = null;
    this.#standIns = this.#standIns.slice(0, Math.max(0, this.#standIns.indexOf(url)));
    this.#expect();
    this.#next(); // the server works while the browser paints
    this.#ends.show(url, answer.frame);
  }

  #expect() {
    this.#cancel("slow");
    this.#ends.status(this.waiting ? "waiting" : "current");
    if (this.waiting) this.#timers.slow = setTimeout(() => this.#failures || this.#ends.status("slow"), SLOW_MS);
  }

  #next() {
    if (this.#timers.retry) return;
    if (!this.#hasRoom()) return;
    // A frame of the stop that a quick hand has just reached would come too late.
    const guessed = this.#guess?.();
    const urls = (guessed ?? (this.#wanted ? [this.#wanted] : [])).filter((url) => !this.knows(url));
    if (urls.length) this.#request(urls);
    else if (!guessed && !this.#flights.size) this.#requestAhead();
  }

  /** A further request leaves when the server should be done with the last. */
  #hasRoom() {
    const flights = [...this.#flights];
    if (!flights.length) return true;
    const ages = flights.map(({ sent }) => Date.now() - sent);
    const brisk = Math.max(...ages, this.#roundTrip) < BRISK_MS;
    const latest = flights.length - 1;
    return brisk && flights.length < MOST_FLIGHTS && ages[latest] >= this.#cost * flights[latest].urls.length;
  }

  /** @param {string[]} urls */
  async #request(urls) {
    const [first] = urls;
    const flight = { urls, wish: first === this.#wanted ? this.#wish : 0, control: new AbortController(), sent: Date.now(), silentFor: 0 };
    this.#flights.add(flight);
    this.#watch(flight);
    const { signal } = flight.control;
    const asking = urls.length > 1 ? this.#ends.fetchSeveral(urls, signal) : this.#ends.fetch(first, signal, false).then((one) => one && [one]);
    const answers = await asking.catch(() => null);
    if (!this.#land(flight)) return;
    this.#roundTrip = answers ? Date.now() - flight.sent : Infinity;
    if (!answers) return this.#retry();
    this.#failures = 0;
    const work = answers.reduce((sum, answer) => sum + (answer?.milliseconds ?? 0), 0);
    this.#delay += DELAY_WEIGHT * (Math.min(BRISK_MS, Math.max(0, this.#roundTrip - work)) - this.#delay);
    answers.forEach((answer, i) => answer && this.#keep(urls[i], answer));
    const best = [this.#wanted, ...this.#standIns].find((url) => url && urls.includes(url) && this.#kept.has(url));
    // An answer to an earlier wish is still a step forward, unless something later is on show.
    if (best) this.#show(best, this.#wish);
    else if (this.waiting && flight.wish > this.#shownWish && this.#kept.has(first)) this.#show(first, flight.wish);
    else this.#next();
  }

  /**
   * A request that lasts is dropped if nobody wants it, and made again if the server has lost it.
   * @param {Flight} flight
   */
  #watch(flight) {
    flight.watch = setTimeout(() => {
      const lost = flight.silentFor >= LOST_MS * 2 ** this.#failures; // a slow network gets more time at each try
      const [url, ...others] = flight.urls;
      if (lost || url !== this.#wanted || others.length) {
        this.#abort(flight);
        return lost ? this.#retry() : this.#next();
      }
      flight.silentFor += WATCH_MS;
      this.#ends.inHand(url).then((known) => known && (flight.silentFor = 0), () => {});
      this.#watch(flight);
    }, WATCH_MS);
  }

  #retry() {
    if (!this.waiting || this.#timers.retry) return;
    this.#failures += 1;
    if (this.#failures > 1) this.#ends.status("offline");
    this.#timers.retry = setTimeout(() => {
      this.#cancel("retry");
      this.#next();
    }, Math.min(LONGEST_RETRY_MS, 50 * 3 ** this.#failures));
  }

  async #requestAhead() {
    if (this.#fetchingAhead || this.#timers.busy || this.#cost > COSTLY_MS) return;
    const url = this.#ahead.find((one) => !this.#kept.has(one));
    if (url === undefined) return;
    this.#fetchingAhead = true;
    const answer = await this.#ends.fetch(url, AbortSignal.timeout(3000), true).catch(() => void (this.#ahead = []));
    this.#fetchingAhead = false;
    if (answer) {
      this.#ahead = this.#ahead.filter((one) => one !== url);
      this.#keep(url, answer);
      if (url === this.#wanted) this.#show(url, this.#wish);
    } else {
      this.#timers.busy = setTimeout(() => {
        this.#cancel("busy");
        this.#next();
      }, BUSY_PAUSE_MS);
    }
    this.#next();
  }

  /**
   * @param {string} url
   * @param {Answer<Frame>} answer
   */
  #keep(url, answer) {
    this.#cost = answer.milliseconds;
    this.#bytes += answer.bytes - (this.#kept.get(url)?.bytes ?? 0);
    this.#kept.delete(url);
    this.#kept.set(url, answer);
    for (const [old, { bytes }] of this.#kept) {
      if (this.#bytes <= this.#budget || old === url) break;
      this.#kept.delete(old);
      this.#bytes -= bytes;
      this.#ahead = []; // more would only push out what was fetched a moment ago
    }
  }

  /** @param {Flight} flight */
  #abort(flight) {
    flight.control.abort();
    this.#land(flight);
  }

  /**
   * @param {Flight} flight
   * @returns {boolean} Whether it was still expected.
   */
  #land(flight) {
    clearTimeout(flight.watch);
    return this.#flights.delete(flight);
  }

  /** @param {string} name */
  #cancel(name) {
    clearTimeout(this.#timers[name]);
    this.#timers[name] = undefined;
  }
}
