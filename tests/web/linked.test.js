import assert from "node:assert/strict";
import test from "node:test";
import { barOf, uncrowded } from "../../spatial_ui/web/linked/lettering.js";
import { within } from "../../spatial_ui/web/linked/shapes.js";
import { ascending, binned, box, line } from "../../spatial_ui/web/linked/summaries.js";

test("a lasso may bend inwards", () => {
  const inside = within([[0, 0], [4, 0], [4, 4], [2, 1], [0, 4]]);
  assert.deepEqual([inside(0.5, 2), inside(2, 3), inside(3.5, 2), inside(5, 1)], [true, false, true, false]);
});

test("the box has NumPy's quartiles, and whiskers that stop short of an outlier", () => {
  const values = Float64Array.of(7, NaN, 1, 3, 2, 40, 5);
  assert.deepEqual(box(values, ascending(values)), { low: 1, first: 2.25, median: 4, third: 6.5, high: 7 });
});

test("a value on an edge falls in the bin above, and a missing one in none", () => {
  const { start, step, count, bins } = binned(Float64Array.of(0, 0.3, 0.29, 0.8, NaN));
  assert.deepEqual([start, step, count, [...bins]], [0, 0.1, 9, [0, 3, 2, 8, -1]]);
});

test("each side of a selection has its own line, far from zero too", () => {
  const x = Float64Array.from({ length: 8 }, (_, i) => 1e9 + i);
  const y = Float64Array.of(0, 2, 4, NaN, 9, 8, 7, 6);
  const mask = Uint8Array.of(1, 1, 1, 1, 0, 0, 0, 0);
  assert.deepEqual([line(x, y, mask)?.slope, line(x, y, mask, 0)?.slope], [2, -1]);
  assert.equal(line(x, y, Uint8Array.of(1, 1, 0, 1, 0, 0, 0, 0)), null);
});

test("a scale bar is a round length in a handy unit", () => {
  assert.deepEqual([barOf(2600, "m"), barOf(0.7, "km"), barOf(12000, "US ft")], [[2000, "2 km"], [0.5, "500 m"], [10560, "2 mi"]]);
});

test("a label gives way to an earlier one", () => {
  const labels = [0, 5, 12].map((left) => ({ left, right: left + 10, top: 0, bottom: 1 }));
  assert.deepEqual(uncrowded(labels, 9), [labels[0], labels[2]]);
});
