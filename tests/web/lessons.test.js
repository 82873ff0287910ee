import assert from "node:assert/strict";
import { test } from "node:test";

import { decode, get, read, write } from "../../spatial_ui/web/lessons/draft.js";
import { codeOf, readNumber } from "../../spatial_ui/web/lessons/student.js";

test("a name has the code that the marking gives it", () => {
  assert.deepEqual([" FooBar ", "Zoe\u0308  Ng", "zoë ng"].map(codeOf), [String(0xbf9cf968), "3065846795", "3065846795"]);
});

test("a number is read as students type it, or refused", () => {
  assert.deepEqual(["0,42", "−1.5", ".5", " - 3 ", "1,234.5", "2e-3", "0,125"].map(readNumber), [0.42, -1.5, 0.5, -3, 1234.5, 0.002, 0.125]);
  for (const text of ["", "1,234", "42%", "0x10", "1 2", "about 3", "Infinity"]) assert.equal(typeof readNumber(text), "string", text);
});

test("the fields lose nothing of a draft", () => {
  const source = "spillover-lesson 2\ntitle: T\nvary: a = 1, 2\nvary: b = 3\n\n## One\n# a comment\nscren: /lag\npredict: Q?\n+ A | x | y\n- B\nexplain: E\n";
  assert.equal(write(read(source)), source);
  assert.equal(get(read("## One\r\ntry: a\r\n# between\r\n  b").steps[0], "try"), "a b");
});

test("text of version 1 keeps its meaning as version 2", () => {
  const draft = read("spillover-lesson 1\ntitle: T\n## One\nexplain: 2 * $3 _a_ {fit.params.log_pcap}");
  assert.equal(draft.version, 2);
  assert.equal(get(draft.steps[0], "explain"), "2 \\* \\$3 \\_a\\_ {fit.params.log_pcap}");
});

test("a file is decoded however it was saved", () => {
  for (const bytes of [[0xc3, 0xa9], [0xef, 0xbb, 0xbf, 0xc3, 0xa9], [0xff, 0xfe, 0xe9, 0], [0xe9]]) assert.equal(decode(new Uint8Array(bytes).buffer), "é");
});
