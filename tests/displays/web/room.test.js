// @ts-check
// The Room claims no more than is known, and writes nothing. Nor does a reveal, until it is confirmed.

import assert from "node:assert/strict";
import { test } from "node:test";

import {
  leadTexts,
  roomTracks,
  wantedRoomPlans,
} from "../../../stnlive/displays/web/static/live/answers.js";
import {
  chooseSite,
  chooseTrajectory,
} from "../../../stnlive/displays/web/static/live/choosing.js";
import { askToReveal } from "../../../stnlive/displays/web/static/live/mode.js";
import { chooseView, keptDisplay } from "../../../stnlive/displays/web/static/live/screens.js";
import { confirm, decline, passOver } from "../../../stnlive/displays/web/static/live/writes.js";
import { borderRange, rangeText } from "../../../stnlive/displays/web/static/shared/precision.js";
import { Service, Tab } from "./theatre.js";

/** A track in steps of 1 mm, from +6 to -3 mm. @param {object} borders @returns {any} */
const track = (borders) => ({
  sites: [6, 5, 4, 3, 2, 1, 0, -1, -2, -3].map((depth_mm) => ({ depth_mm, region: "any" })),
  ...borders,
});
/** @param {number} top_mm @param {number} bottom_mm */
const between = (top_mm, bottom_mm) => ({ top_mm, bottom_mm });

/** @param {object} extras Fields of each of the trajectory's tracks. */
function tabWith(extras) {
  const service = new Service();
  service.latest.extras = { stn_entry_mm: null, stn_exit_mm: null, ...extras };
  return new Tab(service);
}

test("a range is rounded outward, and the wider the more coarsely", () => {
  const ranges = [
    between(4.97, 3.72),
    between(5.6, 1.4),
    between(-0.46, -0.72),
    between(10.4, 9.7),
  ];
  assert.deepEqual(ranges.map(rangeText), ["+5 to +3.5", "+6 to +1", "−0.5 to −1", "+11 to +9"]);
});

test("a border is known no better than the step above it, and not at all above the first site", () => {
  /** @param {number} stn_entry_mm @param {object | null} stn_entry_interval */
  const text = (stn_entry_mm, stn_entry_interval) =>
    borderRange(track({ stn_entry_mm, stn_entry_interval }), "stn_entry")?.text;
  assert.equal(text(3, between(3, 3)), "+4 to +3");
  assert.equal(text(3, between(6, 1)), "+6 to +1");
  assert.equal(text(6, between(6, 5)), "above +5");
  assert.equal(text(3, null), "about +3");
});

test("a lead's range comes before its depth when it is wide", () => {
  /** @param {[number, number] | null} range_mm */
  const texts = (range_mm) =>
    leadTexts(track({ stn_exit_mm: -1 }), {
      lowest_contact_mm: -1,
      range_mm,
      reason: "",
      caveat: "",
    });
  assert.deepEqual(texts([-1, -1]), ["−1.0 mm", "range 0 to −1"]);
  assert.deepEqual(texts([-3, 1]), ["+1 to −3", "likeliest −1.0"]);
  assert.deepEqual(texts(null), ["−1.0 mm", "range not known"]);
});

test("the usual lead is asked for on the suggested track, once that has an exit", () => {
  const found = { stn_entry_mm: 10, suggestion: { electrode: "Lateral" } };
  /** @param {object} extras */
  const asked = (extras) =>
    wantedRoomPlans(tabWith(extras).do(chooseView, "room").state).map(({ address }) => address);
  assert.deepEqual(asked(found), []);
  assert.match(asked({ ...found, stn_exit_mm: 9.5 }).join(), /electrode=Lateral.*lead=3389$/);
  assert.deepEqual(asked({ ...found, stn_exit_mm: 9.5, in_shadow: true }), []);
});

test("the best track may be of an earlier trajectory of the side, but never of the other side", () => {
  const tab = tabWith({});
  for (let more = 0; more < 2; more++) tab.service.begin();
  /** @param {number[]} descents */
  const tracksOf = (descents) =>
    descents.flatMap((descent) =>
      [0, 1, 2].map((track_index) => ({ name: `${descent} ${track_index}`, descent, track_index })),
    );
  const sides = [
    { tracks: tracksOf([2]), suggestion: { electrode: "2 0" } },
    { tracks: tracksOf([1, 3]), suggestion: { electrode: "1 2" } },
  ];
  const { state, shown } = tab.look();
  const { tracks, best } = roomTracks(
    /** @type {any} */ ({ service: { ...state.service, sides } }),
    shown,
  );
  assert.equal(best?.name, "1 2");
  assert.deepEqual(
    tracks.map(({ name }) => name),
    ["3 0", "3 1", "3 2"],
  );
});

test("no key writes or opens anything in the Room, but for the help", () => {
  const tab = new Tab().do(chooseSite, 0).do(chooseView, "room");
  for (const key of "1efnupc") tab.type(key, 2500);
  assert.deepEqual([tab.state.writes, tab.state.panel], [[], null]);
  assert.equal(tab.type("?").state.display.popup, "help");
});

test("a question mark that ends a sentence opens no help", () => {
  assert.equal(new Tab().type("why?").state.display.popup, null);
});

test("the Room shows the present, and what was typed waits in Record", () => {
  const tab = new Tab();
  tab.service.begin();
  tab.look().do(chooseTrajectory, 1).tap("N").fill({ text: "tremor" }).do(chooseView, "room");
  assert.deepEqual([tab.shown.trajectory, tab.state.panel], ["RT1", null]);
  tab.do(chooseView, "record").do(chooseTrajectory, 1).tap("N");
  assert.equal(tab.draft.values.text, "tremor");
});

test("what a screen kept is taken only as far as it makes sense", () => {
  const { display } = new Tab().state;
  const lanes = { record: ["phi"], research: [] };
  assert.deepEqual(keptDisplay(display, JSON.stringify({ view: "room", lanes })), {
    view: "room",
    lanes,
  });
  const odd = keptDisplay(display, JSON.stringify({ view: "wall", lanes: { record: 1 } }));
  assert.deepEqual(odd, { view: "record", lanes: display.lanes });
  for (const damaged of [null, "{", "{}"]) assert.deepEqual(keptDisplay(display, damaged), {});
});

test("a reveal is asked about first, and is of the side that was on show then", () => {
  assert.equal(tabWith({}).do(askToReveal).state.prompt, null);
  assert.deepEqual(tabWith({ in_shadow: true }).do(askToReveal).do(decline).state.writes, []);
  const tab = tabWith({ in_shadow: true }).do(askToReveal);
  assert.equal(tab.state.prompt?.confirmation, "Reveal, left side");
  tab.service.begin();
  const [{ request }] = tab.look().do(confirm).state.writes;
  assert.deepEqual([request.type, request.descent], ["reveal", 1]);
});

test("a reveal that is sent clears the failure of one that was left unanswered", () => {
  const tab = tabWith({ in_shadow: true }).do(askToReveal).do(passOver);
  assert.equal(tab.failures.length, 1);
  assert.deepEqual(tab.do(askToReveal).do(confirm).failures, []);
});

test("in shadow a region is named from its site down, though there is no stretch", () => {
  const tab = tabWith({ in_shadow: true, target: "gpi" }).do(chooseSite, 0).tap("G");
  assert.deepEqual([tab.draft.annotation.depth_mm, tab.draft.annotation.bottom_mm], [9, null]);
});

test("a write carries the correction that its depth was read under", () => {
  const tab = new Tab().tap("N").fill({ text: "tremor" });
  tab.service.latest.setup.depth_shift_mm = 2;
  tab.look().save();
  tab.tap("N").fill({ text: "rigidity" }).save();
  assert.deepEqual(
    [...tab.service.journal.values()].map((request) => request.depth_shift_mm),
    [0, 2],
  );
});
