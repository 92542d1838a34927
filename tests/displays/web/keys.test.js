// @ts-check
// A key that stands alone acts, and a sentence changes neither the record nor the chosen track.

import assert from "node:assert/strict";
import { test } from "node:test";

import { chooseSite } from "../../../stnlive/displays/web/static/live/choosing.js";
import { KEYS } from "../../../stnlive/displays/web/static/live/tools.js";
import { Tab } from "./theatre.js";

const GAPS_MS = [5, 120, 450, 700];
const onCentral = () => new Tab().do(chooseSite, 0);

/** @param {Tab} tab */
const kindsSent = (tab) =>
  tab.wait(3000).state.writes.map(({ request }) => request.annotation.kind);

test("no kind of annotation takes a key that is in use", () => {
  assert.ok(KEYS.includes("S") && KEYS.includes("U"));
  assert.deepEqual(KEYS, [...new Set(KEYS)]);
});

test("a key that stands alone acts, and a double tap acts once", () => {
  assert.deepEqual(kindsSent(onCentral().type("ff", 150)), ["stimulation_start"]);
  assert.deepEqual(kindsSent(onCentral().type("ex", 900)), ["stn_entry", "stn_exit"]);
});

test("a digit chooses the track for the key that follows it", () => {
  const [{ request }] = new Tab().type("2e").wait(1000).state.writes;
  assert.equal(request.annotation.electrode, "Lateral");
});

test("a sentence leaves the page as it was, at any speed", () => {
  const sentences = [
    "good cells",
    "exit here",
    "oops",
    "2 mA tingling",
    "3mA",
    "2.5",
    "12 Hz",
    "to",
    "more cells\n",
    "cells at 2",
    "low 3",
    "right arm",
  ];
  for (const gapMs of GAPS_MS) {
    for (const sentence of sentences) {
      const tab = onCentral();
      const { selection, panel, sound, display } = tab.state;
      const after = tab.type(sentence, gapMs).wait(3000).state;
      const changed = [after.writes, after.selection, after.panel, after.sound, after.display];
      assert.deepEqual(
        changed,
        [[], selection, panel, sound, display],
        `${sentence} at ${gapMs} ms`,
      );
    }
  }
});

test("a sentence that begins with N is doubted, and is not the next note's draft", () => {
  for (const gapMs of GAPS_MS) {
    const tab = onCentral().type("no tremor\n", gapMs);
    assert.deepEqual([tab.state.writes, tab.state.prompt?.title], [[], "Is this a note?"]);
    tab.type("\x1b\x1b");
    assert.match(tab.state.notices[0].text, /^Not kept: "o tremor"/);
    assert.deepEqual(tab.tap("N").draft.values, {});
  }
});

test("a sentence that begins with S saves no test, freezes nothing and leaves no draft", () => {
  for (const sentence of ["slight tremor\n", "stiff"]) {
    const tab = onCentral().type(sentence, 450);
    assert.deepEqual(kindsSent(tab), []);
    assert.deepEqual(tab.type("\x1b").state.drafts, {});
  }
});

test("a note or a test that is typed after its form has opened is taken at its word", () => {
  assert.deepEqual(kindsSent(onCentral().type("n").wait(900).type("no tremor\n", 200)), ["note"]);
  const hurried = onCentral().type("s3.5\x1b", 400);
  assert.deepEqual(hurried.tap("S").draft.values, { current_ma: "3.5" });
});
