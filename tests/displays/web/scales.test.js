// @ts-check
import assert from "node:assert/strict";
import { test } from "node:test";

import { flagsText, signed } from "../../../stnlive/displays/web/static/shared/format.js";
import { depthScale } from "../../../stnlive/displays/web/static/shared/scales.js";

test("a depth always shows its side of the target", () => {
  assert.deepEqual(
    [1.5, -1.5, -0.001].map((mm) => signed(mm)),
    ["+1.50", "−1.50", "0.00"],
  );
});

test("flags are worded as in Python, and an unknown one stands for itself", () => {
  assert.equal(flagsText(["gap", "constructor"]), "signal missing, constructor");
});

test("deeper is lower on the screen, and a click finds its depth again", () => {
  const scale = depthScale({ topMm: 10, bottomMm: -5 }, 656);
  assert.deepEqual([scale.y(10), scale.y(-5)], [scale.top, scale.bottom]);
  assert.equal(scale.mm(scale.y(2.5)), 2.5);
});
