// Which stop is asked for while a hand moves.
import assert from "node:assert/strict";
import { test } from "node:test";

import { Hand } from "../../spatial_ui/web/live/hand.js";

const FRONT = Array.from({ length: 100 }, (_, i) => String(i + 1));
const none = () => false;

// A hand that moves by these stops, once in 20 ms.
function after(...moves) {
  const hand = new Hand();
  moves.forEach((stops, i) => hand.note(stops, 20 * i));
  return hand;
}

test("a frame is asked for where the hand will be when it comes", () => {
  assert.equal(after(2, 2, 2).aim(FRONT, 100, none), "11");
  assert.equal(after(-2, -2, -2).aim(FRONT, 200, none), "21");
  assert.equal(after(2, 2, 2).aim(FRONT.slice(0, 3), 100, none), "3", "the track ends");
  assert.equal(after(2, 2, 2).aim([], 100, none), undefined);
});

test("there is no guess for a hand that is slow, new or has just turned, nor for a long wait", () => {
  assert.equal(after(1, 1, 1).aim(FRONT, 10, none), undefined);
  assert.equal(after(2, 2).aim(FRONT, 100, none), undefined);
  assert.equal(after(2, 2, 2, -2).aim(FRONT, 100, none), undefined);
  assert.equal(after(2, 2, 2).aim(FRONT, 900, none), undefined);
});

test("the widest gap is filled first, and nothing is fetched twice", () => {
  const hand = after(4, 4, 4);
  const gaps = new Set(["22", "30", "31", "32", "33", "34"]);
  assert.equal(hand.aim(FRONT, 100, (stop) => !gaps.has(stop)), "32");
  assert.equal(hand.aim(FRONT, 100, (stop) => stop !== "22"), "22");
  assert.equal(hand.aim(FRONT, 100, () => true), undefined);
});
