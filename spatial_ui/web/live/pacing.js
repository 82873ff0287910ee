// @ts-check
// The display shows one picture in each of its frames, so during a drag no more are painted.

/** @import { Frame } from "./stage.js" */

export class Pacer {
  /** @type {Frame | null} */
  #held = null;
  #due = 0;
  #draw;

  /** @param {(frame: Frame) => void} draw */
  constructor(draw) {
    this.#draw = draw;
  }

  /**
   * Draw with the display's next frame. Parts of an earlier frame that this one does not reach are kept.
   * @param {Frame} frame
   */
  soon(frame) {
    if (!this.#held) this.#due = requestAnimationFrame(() => this.flush());
    const earlier = frame.shape || frame.refusal ? {} : this.#held?.parts;
    this.#held = { ...frame, parts: { ...earlier, ...frame.parts } };
  }

  flush() {
    const held = this.#held;
    this.drop();
    if (held) this.#draw(held);
  }

  drop() {
    cancelAnimationFrame(this.#due);
    this.#held = null;
  }
}
