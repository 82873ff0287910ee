// @ts-check
// How fast a slider is dragged. Frames are asked for where the hand will be when they come, and where the
// browser has none nearby, so that the way back fills the gaps of the way out.

const MEMORY_MS = 150;
const SLOW_MS = 500; // nobody can tell where a hand will be after longer than this
const EARLY_MS = 60; // a gap is filled this long before it must be, since answers are unsteady
const SERVER_SHARE = 0.7; // frames lie so far apart that the server keeps up with time to spare

/**
 * @typedef {object} Supply What can be had of one kind of frame. Times are in milliseconds.
 * @property {number} delay What a request takes beyond the server's work.
 * @property {number} cost The server's work for each frame.
 * @property {number} most The frames in one request.
 * @property {number} every The time from one picture to the next, at best.
 */

export class Hand {
  /** @type {{stops: number, at: number}[]} */
  #moves = [];

  /**
   * @param {number} stops How far the slider has just moved; negative to the left.
   * @param {number} at The time in milliseconds.
   */
  note(stops, at) {
    const recent = this.#moves.filter((move) => at - move.at < MEMORY_MS && move.stops * stops > 0);
    this.#moves = [...recent, { stops, at }];
  }

  /** In stops per millisecond. It is zero until the hand has kept its direction for two moves. */
  get speed() {
    const [first, ...later] = this.#moves;
    const time = later.length ? later[later.length - 1].at - first.at : 0;
    return time && Math.abs(later.reduce((sum, move) => sum + move.stops, 0)) / time;
  }

  /**
   * The stops to ask for next, which are none while enough lie ahead. It is undefined if the hand is so slow
   * that a frame of its own stop would come in time.
   * @param {string[]} front The stops in front of the hand, the nearest first.
   * @param {Supply} supply
   * @param {(stop: string) => boolean} known Whether its frame is kept or on its way.
   */
  aim(front, { delay, cost, most, every }, known) {
    const { speed } = this;
    const wait = delay + most * cost;
    if (speed * wait < 1 || wait > SLOW_MS || !front.length) return undefined;
    const last = front.length - 1;
    const first = Math.min(last, Math.floor(speed * wait));
    const narrowest = Math.max(1, Math.floor(speed * every));
    const affordable = Math.max(narrowest, (speed * cost) / SERVER_SHARE);
    const pressing = first + Math.ceil(speed * EARLY_MS);
    const horizon = Math.min(last, Math.ceil(pressing + (most + 1) * affordable));
    /** @type {Set<number>} */
    const chosen = new Set();
    let from = first - Math.ceil(affordable);
    for (let to = Math.max(0, from); to <= horizon; to++) {
      const kept = known(front[to]);
      if (!kept && to < horizon) continue;
      // A gap is cut evenly. One that ends at the horizon goes on beyond it, unless the track ends there.
      const width = to - from;
      const pieces = width > narrowest ? Math.max(kept ? 2 : 1, Math.round(width / affordable)) : 1;
      for (let piece = 1; piece < pieces && to > first; piece++) chosen.add(Math.max(first, from + Math.round((piece * width) / pieces)));
      if (!kept && to === last) chosen.add(last);
      from = to;
    }
    const nearest = [...chosen].slice(0, most);
    return nearest[0] <= pressing ? nearest.map((index) => front[index]) : [];
  }
}
