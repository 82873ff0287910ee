// The order of requests for frames, and the frames that are kept.
import assert from "node:assert/strict";
import { afterEach, beforeEach, mock, test } from "node:test";

import { Line } from "../../spatial_ui/web/live/line.js";

beforeEach(() => mock.timers.enable({ apis: ["setTimeout", "Date"] }));
afterEach(() => mock.timers.reset());

const turn = () => new Promise(setImmediate);

async function wait(milliseconds) {
  for (let passed = 0; passed < milliseconds; passed += 50) {
    mock.timers.tick(50);
    await turn();
  }
}

// A line whose server answers only when the test says so.
function setUp({ budget, inHand = true } = {}) {
  const [requests, shown, states] = [[], [], []];
  const line = new Line(
    {
      fetch: (url, signal, ahead) => new Promise((resolve, reject) => requests.push({ url, signal, ahead, resolve, reject })),
      fetchSeveral: (urls, signal) => new Promise((resolve, reject) => requests.push({ url: `[${urls.join("")}]`, urls, signal, resolve, reject })),
      inHand: async () => inHand,
      show: (url, frame) => shown.push(frame),
      status: (state) => states.push(state),
    },
    budget,
  );
  const answer = (index, milliseconds = 5) => {
    const { url, urls, resolve } = requests[index];
    const of = (frame) => ({ frame, bytes: 10, milliseconds });
    resolve(urls ? urls.map(of) : of(url));
    return turn();
  };
  return { line, requests, shown, states, answer, asked: () => requests.map(({ url }) => url).join("") };
}

test("one request is in flight, and the latest wish follows it", async () => {
  const { line, shown, answer, asked, states } = setUp();
  for (const url of "abcd") line.want(url);
  assert.equal(asked(), "a");
  await answer(0);
  await answer(1);
  assert.equal(asked(), "ad");
  assert.deepEqual(shown, ["a", "d"]);
  assert.equal(states.at(-1), "current");
});

test("while answers come quickly a second request overlaps the first, and an overtaken answer is not shown", async () => {
  const { line, shown, answer, asked } = setUp();
  line.want("a");
  await answer(0, 20);
  line.want("b");
  line.want("c");
  assert.equal(asked(), "ab", "the server is still at work on b");
  await wait(50);
  for (const url of "de") line.want(url);
  assert.equal(asked(), "abd");
  await answer(2);
  await answer(1);
  await answer(3);
  assert.equal(asked(), "abde");
  assert.deepEqual(shown, ["a", "d", "e"]);
});

test("a guess is fetched in place of the wish, and shown only once the hand has reached it", async () => {
  const { line, shown, answer, asked } = setUp();
  line.want("a", [], () => ["d"]);
  await answer(0, 100);
  assert.deepEqual(shown, []);
  await wait(200);
  await answer(1, 100);
  line.want("e", ["d", "c", "b"], () => ["h"]);
  line.want("i", ["h", "g", "f", "e"], () => ["l"]);
  await wait(100);
  await answer(2, 100);
  await answer(3, 100);
  assert.equal(asked(), "dahi", "a hand at rest gets its own frame");
  assert.deepEqual(shown, ["a", "d", "h", "i"]);
});

test("several stops share a request, and the best that the hand has passed is shown", async () => {
  const { line, shown, answer, asked } = setUp();
  line.want("a", [], () => ["c", "e", "g"]);
  line.want("f", ["e", "d", "c", "b", "a"], () => []);
  await answer(0);
  line.want("g", ["f"], () => []);
  assert.deepEqual(shown, ["e", "g"]);
  assert.equal(asked(), "[ceg]");
});

test("with enough frames ahead nothing is fetched until the hand stops", async () => {
  const { line, asked } = setUp();
  line.want("a", [], () => []);
  line.lookAhead(["b"]);
  assert.equal(asked(), "");
  await wait(50);
  assert.equal(asked(), "a");
});

test("a wish that waits among slow stops is asked for by itself", async () => {
  const { line, requests, shown, answer, asked } = setUp();
  line.want("a", [], () => ["b", "c"]);
  line.want("b");
  await wait(500);
  assert.ok(requests[0].signal.aborted);
  await answer(1);
  assert.equal(asked(), "[bc]b");
  assert.deepEqual(shown, ["b"]);
});

test("a busy server gets one request at a time", async () => {
  const { line, answer, asked } = setUp();
  line.want("a");
  await wait(200);
  await answer(0);
  line.want("b");
  await wait(50);
  line.want("c");
  assert.equal(asked(), "ab");
});

test("a kept frame shows at once, and a late answer does not replace it", async () => {
  const { line, shown, answer, asked } = setUp();
  line.want("a");
  await answer(0);
  line.want("b");
  line.want("a");
  await answer(1);
  assert.deepEqual(shown, ["a", "a"]);
  line.want("b");
  assert.equal(shown.at(-1), "b");
  assert.equal(asked(), "ab");
});

test("a stand-in serves until the frame itself comes, and nothing older comes between", async () => {
  const { line, shown, answer } = setUp();
  line.want("c");
  await answer(0);
  line.want("a");
  line.want("d", ["x", "c"]);
  assert.ok(line.waiting);
  await answer(1);
  await answer(2);
  assert.deepEqual(shown, ["c", "c", "d"]);
});

test("nothing is shown after a stop", async () => {
  const { line, shown, answer, requests } = setUp();
  line.want("a");
  line.stop();
  await answer(0);
  assert.deepEqual(shown, []);
  assert.ok(requests[0].signal.aborted);
});

test("a slow frame marks the picture, and is dropped when it is no longer wanted", async () => {
  const { line, states, requests, asked } = setUp();
  line.want("a");
  await wait(20_000);
  assert.equal(states.at(-1), "slow");
  assert.equal(asked(), "a");
  line.want("b");
  await wait(500);
  assert.ok(requests[0].signal.aborted);
  assert.equal(asked(), "ab");
});

test("a failed request is made again, and the visitor is told meanwhile", async () => {
  const { line, states, requests, answer, shown } = setUp();
  line.want("a");
  for (const index of [0, 1]) {
    requests[index].reject(new Error("no network"));
    await turn();
    await wait(450);
  }
  assert.equal(states.at(-1), "offline");
  await answer(2);
  assert.deepEqual([shown, states.at(-1)], [["a"], "current"]);
});

test("a request that the server does not know of is made again", async () => {
  const { line, asked, answer, shown } = setUp({ inHand: false });
  line.want("a");
  await wait(5000);
  assert.equal(asked(), "aa");
  await answer(1);
  assert.deepEqual(shown, ["a"]);
});

test("stops ahead are fetched one by one while the line is idle, and never shown", async () => {
  const { line, requests, answer, shown, asked } = setUp();
  line.want("a");
  line.lookAhead(["a", "b", "c"]);
  assert.equal(asked(), "a");
  await answer(0);
  line.want("z"); // it does not wait for b
  await answer(1);
  assert.equal(asked(), "abz");
  await answer(2);
  assert.deepEqual(requests.map(({ ahead }) => ahead), [false, true, false, true]);
  assert.deepEqual(shown, ["a", "z"]);
});

test("look-ahead pauses for a busy server, and ends for costly frames", async () => {
  const { line, requests, answer, asked } = setUp();
  line.lookAhead(["a", "b"]);
  requests[0].resolve(null);
  await turn();
  assert.equal(asked(), "a");
  await wait(400);
  await answer(1, 900);
  await wait(2000);
  assert.equal(asked(), "aa");
});

test("the frame that was used longest ago makes room", async () => {
  const { line, answer, asked } = setUp({ budget: 25 });
  for (const url of "abacab") {
    line.want(url);
    await answer(asked().length - 1);
  }
  assert.equal(asked(), "abcb");
});
