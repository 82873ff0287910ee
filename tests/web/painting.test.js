// What is painted during a drag: one frame for each of the display's, and axes that follow.
import assert from "node:assert/strict";
import { test } from "node:test";

import { axisFor } from "../../spatial_ui/web/live/axes.js";
import { Pacer } from "../../spatial_ui/web/live/pacing.js";

const due = new Map();
let calls = 0;
globalThis.requestAnimationFrame = (call) => (due.set(++calls, call), calls);
globalThis.cancelAnimationFrame = (id) => due.delete(id);
const refreshDisplay = () => [...due.values()].forEach((call) => call());

test("frames between two of the display's are drawn as one, which loses no part", () => {
  const drawn = [];
  const pacer = new Pacer(({ parts }) => drawn.push(parts));
  pacer.soon({ parts: { map: 1, words: 1 } });
  pacer.soon({ parts: { map: 2 } });
  refreshDisplay();
  pacer.soon({ parts: { map: 3, words: 3 } });
  pacer.soon({ parts: { slider: 4 }, refusal: "No links." });
  refreshDisplay();
  pacer.soon({ parts: { map: 5 } });
  pacer.drop();
  refreshDisplay();
  assert.deepEqual(drawn, [{ map: 2, words: 1 }, { slider: 4 }]);
});

const Y = { _id: "y", _offset: 10, _length: 200, type: "linear", tickmode: "auto", range: [0, 1], autorange: true, d2p: (value) => 200 * (1 - value) };

test("an axis with new limits gets round numbers in their places", () => {
  assert.equal(axisFor(Y, "y", [0, 1], [0, 1], []), Y);
  const axis = axisFor(Y, "y", [0, 1], [-0.3, 0.7], []);
  assert.deepEqual(axis.labels, ["−0.2", "0", "0.2", "0.4", "0.6"]);
  assert.deepEqual([-0.3, 0.7].map(axis.c2p), [200, 0]);
  assert.deepEqual(axisFor(Y, "y", [0, 1], [0, 45_000], []).labels, ["0", "10k", "20k", "30k", "40k"]);
  assert.deepEqual(axisFor({ ...Y, tickformat: ".0%" }, "y", [0, 1], [0, 0.2], []).labels, ["0%", "5%", "10%", "15%", "20%"]);
});

test("an axis without limits grows to hold its values, unless the visitor has zoomed", () => {
  const traces = [{ y: [0.5, null, 3] }];
  const top = axisFor(Y, "y", undefined, undefined, traces).c2p(3);
  assert.ok(top > 0 && top < 10);
  const zoomed = { ...Y, autorange: false };
  assert.equal(axisFor(zoomed, "y", undefined, undefined, traces), zoomed);
});

test("other kinds of axis are left to Plotly", () => {
  for (const kind of [{ type: "log" }, { type: "date" }, { tickmode: "array" }, { scaleanchor: "x" }, { tickformat: "$,d" }]) {
    assert.equal(axisFor({ ...Y, ...kind }, "y", [0, 1], [0, 2], []), null);
  }
});
