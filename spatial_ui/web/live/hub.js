// @ts-check
// Where components report what the visitor did. The app or a saved page listens.

/** @import { Changes, Track } from "./address.js" */

/**
 * @typedef {object} Gesture
 * @property {Track} track
 * @property {number} from
 * @property {number} to
 * @property {"pointer" | "keys" | "play" | "glide"} by "glide" is play in coarse steps, which are blended.
 */

/**
 * @typedef {object} Listener
 * @property {boolean} moving Whether a slider is under way.
 * @property {(changes: Changes) => void} change A click that sets something.
 * @property {(url: string) => void} go A link to another address of the app, followed without a reload.
 * @property {(gesture: Gesture) => void} move A slider is under way.
 * @property {() => void} release
 * @property {(track: Track | null, value: number) => void} hover
 * @property {() => boolean} waiting Whether the picture of the last move is still to come.
 * @property {(name: string) => boolean} holds Whether this setting has a newer value than the parts know.
 */

/** @type {Listener} */
export const hub = {
  moving: false,
  change() {},
  go: (url) => location.assign(url),
  move() {},
  release() {},
  hover() {},
  waiting: () => false,
  holds: () => false,
};

/**
 * @param {unknown} _component
 * @param {Changes} changes
 */
export function send(_component, changes) {
  hub.change(changes);
}

export const prefersStill = () => matchMedia("(prefers-reduced-motion: reduce)").matches;
