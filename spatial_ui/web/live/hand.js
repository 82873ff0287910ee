// @ts-check
// How fast a slider is dragged. A frame that takes a while is asked for where the hand will be when it comes.

const MEMORY_MS = 150;
const QUICK_MS = 35; // frames that cost less come in time anyway
const SLOW_MS = 400; // nobody can tell where a hand will be after longer than this

export class Hand {
  /** @type {{stops: number, at: number}[]} */
  #moves = [];

  /**
   * Note a move, and say by how many stops to aim ahead.
   * @param {number} stops How far the slider has just moved.
   * @param {number} cost The milliseconds that a frame takes.
   * @param {number} at The time in milliseconds.
   */
  lead(stops, cost, at) {
    this.#moves = [...this.#moves.filter((move) => at - move.at < MEMORY_MS), { stops, at }];
    const [first, ...later] = this.#moves;
    if (later.length < 2 || at === first.at || cost < QUICK_MS || cost > SLOW_MS) return 0;
    const speed = later.reduce((sum, move) => sum + move.stops, 0) / (at - first.at);
    return Math.floor(speed * cost);
  }
}
