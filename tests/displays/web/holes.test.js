// @ts-check
import assert from "node:assert/strict";
import { test } from "node:test";

import { HOLES, holeOffset } from "../../../stnlive/displays/web/static/live/holes.js";

test("lateral points away from the midline on each side, and anterior does not mirror", () => {
  assert.deepEqual(holeOffset("lateral", "right"), { rightMm: 2, frontMm: 0 });
  assert.deepEqual(holeOffset("lateral", "left"), { rightMm: -2, frontMm: 0 });
  assert.deepEqual(holeOffset("anterior", "left"), { rightMm: 0, frontMm: 2 });
  assert.ok(holeOffset("posteromedial", "left").rightMm > 0);
  assert.ok(holeOffset("posteromedial", "left").frontMm < 0);
});

test("every outer hole of either Ben-gun is 2 mm from the centre", () => {
  for (const hole of [...HOLES["+"].slice(1), ...HOLES.x.slice(1)]) {
    const { rightMm, frontMm } = holeOffset(hole, "left");
    assert.equal(Math.hypot(rightMm, frontMm).toFixed(6), "2.000000");
  }
});
