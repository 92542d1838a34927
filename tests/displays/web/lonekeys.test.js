// @ts-check

import assert from "node:assert/strict";
import { test } from "node:test";

import {
  LoneKeys,
  SENTENCE_MS,
  WRITING_WAIT_MS,
} from "../../../stnlive/displays/web/static/live/lonekeys.js";

/**
 * Types the keys so far apart, and returns those that acted as shortcuts.
 * @param {import("node:test").TestContext} t @param {string} text @param {number} gapMs
 */
function acted(t, text, gapMs) {
  t.mock.timers.enable({ apis: ["setTimeout"] });
  const keys = new LoneKeys();
  let done = "";
  for (const key of text) {
    keys.press(
      key,
      "edxofu".includes(key) ? { waitMs: WRITING_WAIT_MS, act: () => (done += key) } : null,
    );
    t.mock.timers.tick(gapMs);
  }
  t.mock.timers.tick(SENTENCE_MS);
  t.mock.timers.reset();
  return done;
}

test("a key that stands alone acts, and a double tap acts once", (t) => {
  assert.equal(acted(t, "e", 0), "e");
  assert.equal(acted(t, "ff", 150), "f");
  assert.equal(acted(t, "ex", WRITING_WAIT_MS), "ex");
});

test("no letter of a sentence acts, even typed with one finger", (t) => {
  for (const gapMs of [0, 120, 700]) {
    for (const text of ["good cells", "exit here", "oops", "dull, off"])
      assert.equal(acted(t, text, gapMs), "");
  }
  assert.equal(acted(t, "good", SENTENCE_MS - 1), "");
});
