// @ts-check
// A lane has the room for its head or is left out, and no one site sets its scale.

import assert from "node:assert/strict";
import { test } from "node:test";

import { liveState } from "../../../stnlive/displays/web/static/live/view.js";
import { regionOf } from "../../../stnlive/displays/web/static/shared/bands.js";
import {
  ALL_LANES,
  trackFrame,
  USUAL_LANES,
} from "../../../stnlive/displays/web/static/shared/lanes.js";
import { omissions } from "../../../stnlive/displays/web/static/shared/legend.js";
import {
  depthScale,
  fullScale,
  nrmsLimit,
  rowHeightOf,
  rowScale,
  tameRange,
} from "../../../stnlive/displays/web/static/shared/scales.js";
import { lanesOf, toggleLane } from "../../../stnlive/displays/web/static/shared/state.js";
import { termsIn } from "../../../stnlive/displays/web/static/shared/terms.js";
import { textWidth } from "../../../stnlive/displays/web/static/shared/text.js";

const SCALE = depthScale({ topMm: 5, bottomMm: -5 }, 400);

/** @param {number} macroOffsetMm @returns {any} */
function track(macroOffsetMm = 0) {
  const sites = [4, 3, 2, 1].map((depth_mm, index) => {
    const lfp = [{ contact: "macro", depth_mm: depth_mm + macroOffsetMm, beta_uv2: 9, flags: [] }];
    return { index, depth_mm, flags: [], nrms: 1, spike_rate_hz: 5, psi: [0, 0, 0], lfp };
  });
  return { target: "stn", unit: "µV", sites, changes: [] };
}

/** @param {number} width @param {string[]} wanted */
const frameAt = (width, wanted, estimate = track()) =>
  trackFrame([estimate], wanted, { width, height: 400 }, SCALE);

test("at any width, a lane is as wide as its title and unit, or is left out by name", () => {
  for (let width = 60; width < 900; width += 7) {
    const frame = frameAt(width, USUAL_LANES.research);
    assert.equal(frame.lanes.length + frame.leftOut.length, 6);
    let right = frame.stripsWidth;
    for (const lane of frame.lanes) {
      assert.ok(lane.x > right);
      assert.ok(
        lane.width >=
          Math.max(...[lane.titles.at(-1) ?? "", lane.unit].map((text) => textWidth(text))),
      );
      right = lane.x + lane.width;
    }
    assert.ok(right <= width + 1e-6);
    const words = omissions([track()], frame).join();
    assert.ok(frame.leftOut.every(({ titles }) => words.includes(titles[0])));
  }
});

test("a lane that is switched on gets its room first, and only in its own view", () => {
  const state = toggleLane(liveState("0", "writer"), "spike_rate_hz", true);
  const { lanes, leftOut } = frameAt(135, lanesOf(state.display));
  assert.deepEqual(
    lanes.map(({ field }) => field),
    ["nrms", "spike_rate_hz"],
  );
  assert.deepEqual(
    leftOut.map(({ field }) => field),
    ["envelope_db"],
  );
  assert.deepEqual(lanesOf(toggleLane(state, "nrms", false).display), [
    "spike_rate_hz",
    "envelope_db",
  ]);
  assert.equal(state.display.lanes.research, USUAL_LANES.research);
});

test("no two lanes have one name, or one head", () => {
  const names = ALL_LANES.map(({ titles }) => titles[0]);
  const heads = ALL_LANES.map(({ titles, unit }) => `${titles.at(-1)} ${unit}`);
  for (const texts of [names, heads]) assert.equal(new Set(texts).size, ALL_LANES.length);
});

test("one wild site sets no scale, even on a short track", () => {
  assert.equal(fullScale([[90, 100, 110, 2273]]), 200);
  assert.equal(
    fullScale([
      [90, 100, 110],
      [1, 2, 2273],
    ]),
    150,
  );
  assert.equal(fullScale([[]]), 1);
  assert.equal(nrmsLimit([{ sites: [1, 1, 3, 130].map((nrms) => ({ nrms })) }]), 4);
  assert.deepEqual(tameRange([[-90, -1.5, 0, 2.5, 70]]), [-2, 3]);
});

test("a macro contact that is off the scale says so", () => {
  /** @param {number} offsetMm */
  const said = (offsetMm) =>
    omissions([track(offsetMm)], frameAt(400, ["macro_beta"], track(offsetMm)));
  assert.deepEqual(said(1), []);
  assert.deepEqual(said(3), ["Macro LFP lies above the depth scale at 2 of 4 sites."]);
  assert.deepEqual(said(27), ["Macro LFP lies above the depth scale at all sites."]);
});

test("a site is outside the STN only on a track that is in no doubt", () => {
  /** @param {object} doubt */
  const regions = (doubt) =>
    [4, 3, 2, 1].map((depth_mm) =>
      regionOf(
        /** @type {any} */ ({ stn_entry_mm: null, ...doubt }),
        /** @type {any} */ ({ depth_mm, region: "before" }),
      ),
    );
  assert.deepEqual(new Set(regions({})), new Set(["outside"]));
  assert.deepEqual(new Set(regions({ is_inconclusive: true })), new Set(["unsure"]));
  assert.deepEqual(regions({ is_inconclusive: true, possible_mm: [3, 2] }), [
    "unsure",
    "possible",
    "possible",
    "unsure",
  ]);
});

test("in a review each site has a row of equal height, whatever its step", () => {
  const sites = [10, 8, 8, 7.5, 7].map((depth_mm) => ({ depth_mm }));
  const scale = rowScale(sites, 556);
  const rows = [10, 9, 8, 7.5, 7, 6.5].map(
    (mm) => (scale.y(mm) - scale.top) / rowHeightOf(sites, 556),
  );
  assert.deepEqual(rows, [0, 0.5, 1, 3, 4, 5]);
});

test("the help has one sentence for each term in view, and none for the others", () => {
  const terms = termsIn("STN: VMNR, CV 0.9", (selector) => selector.includes('"phi"'));
  assert.deepEqual(
    terms.map(([name]) => name),
    ["STN", "VMNR", "CV", "Embedding"],
  );
  for (const [name, , meaning] of termsIn("", () => true)) assert.match(meaning, /^[^.]+\.$/, name);
});
