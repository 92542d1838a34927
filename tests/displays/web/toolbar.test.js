// @ts-check
import assert from "node:assert/strict";
import { test } from "node:test";

import { KEYS } from "../../../stnlive/displays/web/static/live/toolbar.js";

test("no kind of annotation takes a key that is in use", () => {
  assert.ok(KEYS.includes("S") && KEYS.includes("U"));
  assert.deepEqual(KEYS, [...new Set(KEYS)]);
});
