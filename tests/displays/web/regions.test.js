// @ts-check
// What the form for a region sends. tests/annotations/test_regions.py tests what the service makes of it.

import assert from "node:assert/strict";
import { test } from "node:test";

import { chooseSite, tapStretch } from "../../../stnlive/displays/web/static/live/choosing.js";
import { offeredEnd, stepEnd } from "../../../stnlive/displays/web/static/live/regions.js";
import { saveDraft } from "../../../stnlive/displays/web/static/live/saving.js";
import { Tab } from "./theatre.js";

/** A pallidal descent to a depth, with changes at some depths and perhaps a region, as it is stored and drawn. @param {number} tipMm @param {number[]} changesMm @param {any} [stored] @param {any} [drawn] */
function pallidal(tipMm, changesMm, stored, drawn) {
  const tab = new Tab();
  const { service } = tab;
  service.move(tipMm);
  const stretches = [10, ...changesMm].map((top_mm, index) => ({
    top_mm,
    bottom_mm: changesMm[index] ?? tipMm + 0.5,
  }));
  const regions = stored
    ? [
        {
          name: stored.region,
          top_mm: stored.depth_mm,
          bottom_mm: stored.bottom_mm,
          end: "marked",
          annotation_id: "old",
          ...drawn,
        },
      ]
    : [];
  Object.assign(service.latest, {
    target: "gpi",
    extras: { changes: changesMm.map((depth_mm) => ({ depth_mm })), stretches, regions },
  });
  if (stored)
    service.annotations.set("old", {
      id: "old",
      kind: "region",
      descent: 1,
      electrode: "Central",
      ...stored,
    });
  return tab.look().do(chooseSite, 0);
}

/** @param {Tab} tab @param {number} depthMm */
const tapAt = (tab, depthMm) =>
  tab.do(
    tapStretch,
    0,
    /** @type {any} */ (tab.shown.estimates[0].sites.find((site) => site.depth_mm === depthMm)),
  );

/** @param {Tab} tab @param {string} [name] */
function sent(tab, name) {
  const { annotation, base } = tab.do(saveDraft, name ? { region: name } : {}).state.writes[0]
    .request;
  const { region, depth_mm, bottom_mm, open_end, named_at_mm } = annotation;
  return [
    base ? "corrects" : "adds",
    region,
    depth_mm,
    open_end ? `open below ${named_at_mm}` : bottom_mm,
  ];
}

const OPEN_GPI = { region: "GPi", depth_mm: 5.5, bottom_mm: 5, open_end: true, named_at_mm: 5 };
const GPE = { region: "GPe", depth_mm: 5, bottom_mm: -6 };

test("a name that is given at the tip holds that site, though the drive moves on", () => {
  const tab = pallidal(6, [7.5]).tap("G");
  tab.service.move(4);
  assert.deepEqual(sent(tab.look(), "GPi"), ["adds", "GPi", 7.5, "open below 6"]);
});

test("a tap on an open stretch names all of it that is drawn, and chooses no site", () => {
  const tab = tapAt(pallidal(5, [7.5]), 7);
  assert.equal(tab.view.picked, null);
  assert.deepEqual(sent(tab, "GPi"), ["adds", "GPi", 7.5, "open below 5.5"]);
});

test("moving the top leaves an open end open", () => {
  const tab = tapAt(pallidal(-3, [5.5, 0], OPEN_GPI, { bottom_mm: 0, end: "change" }), 3);
  tab.do(stepEnd, "depth_mm", true).do(stepEnd, "depth_mm", true);
  assert.deepEqual(sent(tab), ["corrects", "GPi", 6.5, "open below 5"]);
});

test("the form holds the top as it is drawn, where an earlier release stored another", () => {
  const tab = tapAt(
    pallidal(-3, [], { region: "GPi", depth_mm: 6.5, bottom_mm: 0 }, { top_mm: 5 }),
    3,
  );
  assert.deepEqual(sent(tab.do(stepEnd, "bottom_mm", false)), ["corrects", "GPi", 5, -0.5]);
});

test("another name renames a whole region, and splits one of which the form holds a part", () => {
  const atZero = () => tapAt(pallidal(-7, [], GPE), 0);
  assert.deepEqual(sent(atZero(), "GPi"), ["corrects", "GPi", 5, -6]);
  assert.deepEqual(sent(atZero().fill({ depth_mm: "1" }), "GPi"), ["adds", "GPi", 1, -6]);
  assert.deepEqual(sent(atZero().fill({ part: "lower" }), "GPi"), ["adds", "GPi", 0, -6]);
  assert.deepEqual(sent(atZero().fill({ bottom_mm: "2" }), "Striatum"), ["adds", "Striatum", 5, 2]);
  assert.deepEqual(sent(atZero().fill({ depth_mm: "1" })), ["corrects", "GPe", 1, -6]);
});

test("a split begins at the change above the tapped site, if the region holds one", () => {
  const tab = tapAt(pallidal(-7, [1], GPE), 0).fill({ part: "lower" });
  assert.deepEqual(sent(tab, "GPi"), ["adds", "GPi", 1, -6]);
});

test("a new name at the tip does not rename the open region that followed it there", () => {
  const open = { ...OPEN_GPI, region: "GPe" };
  const tab = pallidal(2, [5.5], open, { bottom_mm: 2.5, end: "open" }).tap("G");
  assert.deepEqual(sent(tab, "GPi"), ["adds", "GPi", 2, "open below 2"]);
  assert.deepEqual(tab.state.writes[0].request.open_ends_mm, { old: 2.499 });
});

test("the change below an open region is offered as its end", () => {
  const { estimates } = pallidal(-3, [5.5, 0], OPEN_GPI, { bottom_mm: 0, end: "change" }).shown;
  const annotation = offeredEnd(estimates[0])?.edit.annotation;
  assert.deepEqual(
    [annotation?.depth_mm, annotation?.bottom_mm, annotation?.open_end],
    [5.5, 0, false],
  );
});
