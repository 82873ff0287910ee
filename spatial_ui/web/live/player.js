// @ts-check
// The play button of a slider: it moves through the stops by the clock, and never outruns the pictures.
import { hub, prefersStill } from "./hub.js";

const SWEEP_MS = 7000; // from end to end of a fine track
const STEP_MS = 450;
const COARSE = 30; // up to this many stops, each is shown for a whole step
const STILL_STEP_MS = 1200;
const STILL_STEPS = 10;

let request = 0;
/** @type {(() => void) | null} */
let onEnd = null;

/**
 * How a track of `count` stops is played: `stride` stops each `pause` milliseconds.
 * @param {number} count
 * @param {boolean} still Whether the visitor asks for less motion, and gets a few slides instead.
 */
export function pace(count, still) {
  if (still) return { stride: count <= COARSE ? 1 : Math.ceil(count / STILL_STEPS), pause: STILL_STEP_MS, smooth: false, glide: false };
  if (count <= COARSE) return { stride: 1, pause: STEP_MS, smooth: false, glide: true };
  return { stride: 1, pause: Math.max(SWEEP_MS / count, 16), smooth: true, glide: false };
}

/**
 * @param {HTMLInputElement} input
 * @param {(by: "play" | "glide") => void} moved
 * @param {() => void} ended
 */
export function play(input, moved, ended) {
  stopPlaying();
  onEnd = ended;
  const [low, high, step] = [input.min, input.max, input.step].map(Number);
  const last = Math.floor((high - low) / step + 1e-6);
  const { stride, pause, smooth, glide } = pace(last + 1, prefersStill());
  let at = Math.round((input.valueAsNumber - low) / step);
  // A sweep that would be over in a moment starts again: from zero, if the track has values on both sides.
  if (at >= last || (smooth && at > 0.7 * last)) at = Math.max(0, Math.round(-low / step)) - stride;
  let due = performance.now();
  const tick = () => {
    const late = performance.now() - due;
    if (late >= 0 && !hub.waiting()) {
      if (at >= last || !input.isConnected) return stopPlaying();
      // A fine track makes up for a slow frame, but by a few stops at most.
      const strides = smooth ? Math.min(1 + Math.floor(late / pause), 4) : 1;
      at = Math.min(last, at + stride * strides);
      due = Math.max(due + pause * strides, performance.now() + (smooth ? 0 : pause));
      input.valueAsNumber = low + at * step;
      moved(glide ? "glide" : "play");
    }
    request = requestAnimationFrame(tick);
  };
  request = requestAnimationFrame(tick);
}

/** One slider plays at a time. */
export function stopPlaying() {
  const ended = onEnd;
  onEnd = null;
  cancelAnimationFrame(request);
  ended?.();
}
