// @ts-check
// A saved page: the app's own parts, with frames that come from the file and not from a server.
import { hub } from "../live/hub.js";
import { endPeek, peek } from "../live/peek.js";
import * as stage from "../live/stage.js";
import { loaded } from "../reading.js";

/**
 * @typedef {object} Bundle
 * @property {any} slider
 * @property {{stamps: Record<string, string>, refusal: string}[]} frames One for each stop of the slider.
 * @property {Record<string, string>} contents The data of the parts as JSON, by their stamps.
 */

const SMALLEST_PICTURE = 170;

/** @param {Bundle} bundle */
export default async function ({ slider, frames, contents }) {
  /** @param {number} value */
  const frameAt = (value) => {
    const { stamps, refusal } = frames[slider ? Math.round((value - slider.low) / slider.step) : 0] ?? { stamps: {} };
    const parts = Object.entries(stamps).map(([key, stamp]) => [key, { stamp, data: JSON.parse(contents[stamp]) }]);
    // A click has no server to answer it, so the hint to click is left out.
    for (const [, { data }] of /** @type {[string, stage.Content][]} */ (parts)) data.note &&= data.note.replace(/Click[^.]*\.?/, "");
    return { parts: Object.fromEntries(parts), refusal, shape: "saved", corrected: {} };
  };
  await loaded;
  const first = { ...frameAt(slider?.value).parts, slider: { stamp: "", data: slider } };
  for (const host of /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("[data-key]"))) {
    const key = String(host.dataset.key);
    if (first[key]) stage.place(key, host, first[key], { below: false, outdated: false });
  }
  hub.holds = () => true;
  hub.move = ({ to, by }) => {
    stage.setMoving(true);
    const frame = frameAt(to);
    const changed = stage.show({ ...frame, parts: { ...frame.parts, slider: first.slider } }, by === "glide");
    peek(changed.map((part) => part.host), /** @type {stage.Part} */ (stage.parts.get("slider")).host);
  };
  hub.release = () => {
    stage.setMoving(false);
    endPeek();
  };
  addEventListener("resize", fit);
  document.fonts.ready.then(fit);
  fit();
}

/** Give the pictures the height that the window or the iframe has left. */
function fit() {
  const { style } = document.documentElement;
  style.removeProperty("--picture");
  if (innerWidth <= 640 || document.querySelector(".so-long")) return;
  const heightWith = (/** @type {number} */ picture) => {
    style.setProperty("--picture", `${picture}px`);
    return document.body.offsetHeight;
  };
  const least = heightWith(SMALLEST_PICTURE);
  const growth = (heightWith(2 * SMALLEST_PICTURE) - least) / SMALLEST_PICTURE || 1;
  heightWith(Math.max(SMALLEST_PICTURE, Math.min(0.45 * innerWidth, SMALLEST_PICTURE + (innerHeight - least - 2) / growth)));
}
