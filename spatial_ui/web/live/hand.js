// @ts-check
// How fast a slider is dragged. A frame is asked for where the hand will be when it comes, and where the
// browser has none nearby, so that the way back fills the gaps of the way out.

const MEMORY_MS = 150;
const DISPLAY_MS = 1000 / 60;
const SLOW_MS = 500; // nobody can tell where a hand will be after longer than this
const CHOICE_MS = 100; // a gap is chosen among the stops that the hand passes in this time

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

  /** In stops per millisecond. It is zero until the hand has kept its direction for three moves. */
  get speed() {
    const [first, ...later] = this.#moves;
    const time = later.length < 2 ? 0 : later[later.length - 1].at - first.at;
    return time && Math.abs(later.reduce((sum, move) => sum + move.stops, 0)) / time;
  }

  /**
   * The stop to ask for next. There is none if a frame of the hand's own stop would come in time.
   * @param {string[]} front The stops in front of the hand, the nearest first.
   * @param {number} wait The milliseconds that an answer takes.
   * @param {(stop: string) => boolean} known Whether its frame is kept or on its way.
   */
  aim(front, wait, known) {
    const { speed } = this;
    if (speed * wait < 1 || wait > SLOW_MS || !front.length) return undefined;
    const first = Math.min(front.length - 1, Math.floor(speed * wait));
    const last = Math.min(front.length - 1, first + Math.ceil(speed * Math.max(CHOICE_MS, wait)));
    // Two frames that lie closer than one move of the hand are seldom both seen.
    const stride = Math.max(1, Math.round(speed * DISPLAY_MS));
    const taken = front.slice(0, last + stride).map(known);
    for (let clearance = stride - 1; clearance >= 0; clearance--) {
      for (let i = first; i <= last; i++) {
        if (!taken.slice(Math.max(0, i - clearance), i + clearance + 1).includes(true)) return front[i];
      }
    }
    return undefined;
  }
}
