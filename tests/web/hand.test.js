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

const SUPPLY = { delay: 80, cost: 5, most: 4, every: 20 };

test("frames are asked for where the hand will be when they come, one for each of its moves", () => {
  assert.deepEqual(after(2, 2, 2).aim(FRONT, SUPPLY, none), ["11", "13", "15", "17"]);
  assert.deepEqual(after(-2, -2).aim(FRONT, { ...SUPPLY, delay: 195, most: 1 }, none), ["21"]);
  assert.deepEqual(after(2, 2, 2).aim(FRONT.slice(0, 3), SUPPLY, none), ["3"], "the track ends");
  assert.equal(after(2, 2, 2).aim([], SUPPLY, none), undefined);
});

test("costly frames lie so far apart that the server keeps up", () => {
  const [first, second] = after(2, 2, 2).aim(FRONT, { ...SUPPLY, cost: 70, most: 2 }, none);
  assert.ok((second - first) * 10 > 70, "the hand takes 10 ms for a stop");
  assert.ok((second - first) * 10 < 140);
});

test("there is no guess for a hand that is slow, new or has just turned, nor for a long wait", () => {
  assert.equal(after(1, 1, 1).aim(FRONT, { ...SUPPLY, delay: 5, most: 1 }, none), undefined);
  assert.equal(after(2).aim(FRONT, SUPPLY, none), undefined);
  assert.equal(after(2, 2, 2, -2).aim(FRONT, SUPPLY, none), undefined);
  assert.equal(after(2, 2, 2).aim(FRONT, { ...SUPPLY, delay: 900 }, none), undefined);
});

test("gaps are halved on the way back, unless both their ends would be seen in turn or they are far off", () => {
  const hand = after(2, 2, 2);
  assert.deepEqual(hand.aim(FRONT, SUPPLY, (stop) => stop % 4 === 0), ["11", "14", "18", "22"]);
  assert.deepEqual(hand.aim(FRONT, SUPPLY, (stop) => stop % 2 === 0), []);
  assert.deepEqual(hand.aim(FRONT, SUPPLY, (stop) => stop <= 22), []);
});

test("whatever is kept, no stop is asked for twice or too late", () => {
  for (let period = 2; period < 30; period++) {
    for (const stops of [1, 2, 3, 7]) {
      const known = (stop) => (stop * stop) % period < 2;
      const chosen = after(stops, stops).aim(FRONT, SUPPLY, known);
      assert.equal(new Set(chosen).size, chosen.length);
      assert.ok(chosen.every((stop) => FRONT.includes(stop) && !known(stop) && stop > 5 * stops), `${period} ${stops}: ${chosen}`);
    }
  }
});
