import assert from "node:assert/strict";
import { test } from "node:test";

import { around, canonical, stops, withChanges } from "../../spatial_ui/web/live/address.js";
import { pace } from "../../spatial_ui/web/live/player.js";
import { asBits } from "../../spatial_ui/web/live/selection.js";

test("changes replace, repeat and remove settings", () => {
  assert.equal(withChanges("x=a&k=3&x=b&sel=1", { k: 4, sel: null, y: ["c d", "é"] }), "x=a&k=4&x=b&y=c+d&y=%C3%A9");
});

test("the order of names does not matter, and that of one name's values does", () => {
  assert.equal(canonical("?y=a%20b&x=2&x=1"), canonical("x=2&y=a+b&x=1"));
  assert.notEqual(canonical("x=2&x=1"), canonical("x=1&x=2"));
});

test("stops are spelled as a person would", () => {
  assert.deepEqual(stops({ low: -0.3, high: 0.3, step: 0.1 }), ["-0.3", "-0.2", "-0.1", "0", "0.1", "0.2", "0.3"]);
});

test("the stops ahead follow the hand", () => {
  const track = { low: 1, high: 7, step: 1 };
  assert.deepEqual(around(track, 6, 3), { passed: ["4", "5"], ahead: ["2", "1", "4", "5", "6", "7"] });
  assert.deepEqual(around(track, 3, 3).ahead.slice(0, 4), ["2", "4", "1", "5"]);
});

test("less motion means a few slides without blending", () => {
  const { stride, pause, glide, smooth } = pace(200, true);
  assert.ok(200 / stride <= 10 && pause >= 1000 && !glide && !smooth && !pace(20, true).glide);
  assert.ok(pace(200, false).pause < 40 && pace(20, false).glide);
});

test("a selection packs into bits", () => {
  assert.equal(asBits("0.7-9.23"), "bgcAB");
});
