// @ts-check
// The order of requests for frames, and the frames that are kept. It knows no page, so that it can be tested.
//
// One request is in flight, and the latest wish wins. While the line is idle it fetches the stops ahead.

/**
 * @template Frame
 * @typedef {object} Ends
 * @property {(url: string, signal: AbortSignal, ahead: boolean) => Promise<Answer<Frame> | null>} fetch Null if the server has no time.
 * @property {(url: string) => Promise<boolean>} inHand Whether the server is still working on it.
 * @property {(url: string, frame: Frame) => void} show
 * @property {(state: "current" | "waiting" | "slow" | "offline") => void} status
 */

/**
 * @template Frame
 * @typedef {{frame: Frame, bytes: number, milliseconds: number}} Answer
 */

/** @typedef {{url: string, wish: number, control: AbortController, silentFor: number}} Flight */

const KEPT_BYTES = 48e6;
const SLOW_MS = 350; // with no new picture for this long, the old one is marked
const WATCH_MS = 500;
const LOST_MS = 4000;
const COSTLY_MS = 150; // frames that cost the server more are not fetched on spec
const BUSY_PAUSE_MS = 400;
const LONGEST_RETRY_MS = 5000;

/** @template Frame */
export class Line {
  /** @type {Map<string, Answer<Frame>>} The least recently used comes first. */
  #kept = new Map();
  #bytes = 0;
  /** @type {string | null} Null once it is shown. */
  #wanted = null;
  #wish = 0;
  #shownWish = 0;
  /** @type {Flight | null} */
  #flight = null;
  /** @type {string[]} */
  #ahead = [];
  #fetchingAhead = false;
  #failures = 0;
  #cost = 0;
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

  /**
   * Show the frame of this address, at once if it is kept. Until then the first kept of `standIns` serves.
   * @param {string} url
   * @param {string[]} standIns
   */
  want(url, standIns = []) {
    this.#wanted = url;
    this.#wish += 1;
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
    this.#shownWish = this.#wish;
    this.#ahead = [];
    this.#abort();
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
    if (this.#flight || this.#timers.retry) return;
    if (this.#wanted !== null) this.#request(this.#wanted);
    else this.#requestAhead();
  }

  /** @param {string} url */
  async #request(url) {
    const flight = { url, wish: this.#wish, control: new AbortController(), silentFor: 0 };
    this.#flight = flight;
    this.#watch(flight);
    const answer = await this.#ends.fetch(url, flight.control.signal, false).catch(() => null);
    if (this.#flight !== flight) return;
    this.#flight = null;
    this.#cancel("watch");
    if (!answer) return this.#retry();
    this.#failures = 0;
    this.#keep(url, answer);
    // An answer to an earlier wish is still a step forward, unless something later is on show.
    if (url === this.#wanted) this.#show(url, this.#wish);
    else if (this.waiting && flight.wish > this.#shownWish) this.#show(url, flight.wish);
    else this.#next();
  }

  /**
   * A request that lasts is dropped if nobody wants it, and made again if the server has lost it.
   * @param {Flight} flight
   */
  #watch(flight) {
    this.#timers.watch = setTimeout(() => {
      const lost = flight.silentFor >= LOST_MS * 2 ** this.#failures; // a slow network gets more time at each try
      if (lost || flight.url !== this.#wanted) {
        this.#abort();
        return lost ? this.#retry() : this.#next();
      }
      flight.silentFor += WATCH_MS;
      this.#ends.inHand(flight.url).then((known) => known && (flight.silentFor = 0), () => {});
      this.#watch(flight);
    }, WATCH_MS);
  }

  #retry() {
    if (!this.waiting) return;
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

  #abort() {
    this.#flight?.control.abort();
    this.#flight = null;
    this.#cancel("watch");
  }

  /** @param {string} name */
  #cancel(name) {
    clearTimeout(this.#timers[name]);
    this.#timers[name] = undefined;
  }
}
