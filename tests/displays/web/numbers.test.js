// @ts-check

import assert from "node:assert/strict";
import { test } from "node:test";

import { parseNumber } from "../../../stnlive/displays/web/static/live/numbers.js";

test("a number may have its unit, a decimal comma and any minus", () => {
  for (const typed of ["-1.5", "-1,5", "−1.5mm", " - 1,5 MM ", "–1.50"])
    assert.equal(parseNumber(typed, "mm"), -1.5);
  assert.equal(parseNumber("3 mA", "mA"), 3);
  assert.equal(parseNumber(",5ma", "mA"), 0.5);
  assert.equal(parseNumber(" ", "mm"), null);
});

test("another unit is refused, and never dropped", () => {
  for (const typed of ["3 V", "500 µA", "3 mm"])
    assert.throws(() => parseNumber(typed, "mA"), /not in mA/);
  for (const typed of ["1,000.5", "1e3", "-", "1 5", "mm"])
    assert.throws(() => parseNumber(typed, "mm"), /not a number/);
});
