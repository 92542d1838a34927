// @ts-check
// A rater's actions take their turns, on the store that the live page has.

import assert from "node:assert/strict";
import { test } from "node:test";

import {
  wantedOfArchive,
  withArchive,
  withTrack,
} from "../../../stnlive/displays/web/static/review/archive.js";
import {
  giveAnswer,
  markSite,
  replied,
  reviewState,
  sceneOf,
  stepTrack,
  undo,
} from "../../../stnlive/displays/web/static/review/rating.js";

/** @import { ReviewState } from "../../../stnlive/displays/web/static/review/types.js" */

/** @type {any[]} */
const SITES = [3, 2, 1].map((depth_mm, index) => ({ depth_mm, index }));
const listed = { name: "case", tracks: null, done: 0, is_unreadable: false };
const answer = (/** @type {unknown} */ body) => ({ body, error: null });

function opened() {
  const listing = withArchive(
    reviewState("0000000000", ""),
    answer({ review_id: "r", cases: [listed, listed] }),
  );
  const shown = { estimate: { target: "stn", sites: SITES }, wording: {} };
  return withTrack(listing, answer({ facts: { track: 0, count: 1, marks: [] }, shown }));
}

/** @param {ReviewState} state */
const stored = (state) => replied(state, answer(state.writes[0].request.after));

test("quick clicks mark one border after the other, and only then is the next case opened", () => {
  const first = stepTrack(markSite(markSite(opened(), SITES[0]), SITES[1]), 1);
  assert.deepEqual(
    wantedOfArchive(first).map(({ name }) => name),
    ["cases"],
  );
  const second = stored(first);
  assert.deepEqual(
    second.writes[0].request.after.map((/** @type {any} */ mark) => [mark.kind, mark.depth_mm]),
    [
      ["stn_entry", 3],
      ["dlor_exit", 2],
    ],
  );
  assert.deepEqual([second.position.number, stored(second).position.number], [0, 1]);
});

test("what was done in the belief that a mark was saved is dropped, and the failure stays", () => {
  const waiting = stepTrack(markSite(markSite(opened(), SITES[0]), SITES[1]), 1);
  const failed = replied(waiting, { body: null, error: "the disk is full" });
  assert.deepEqual([failed.writes, failed.waiting, failed.position.number], [[], [], 0]);
  assert.equal(undo(failed).notices.at(-1)?.text, "Not saved. The disk is full.");
});

test("undo goes back one mark at a time, and nothing in the scene is live", () => {
  const marked = stored(markSite(stored(markSite(opened(), SITES[0])), SITES[1]));
  const undone = stored(undo(marked));
  assert.deepEqual([undone.track?.marks.length, stored(undo(undone)).track?.marks.length], [1, 0]);
  assert.deepEqual([sceneOf(marked).live, sceneOf(marked).audio], [null, null]);
});

test("a second sitting waits for a begun case's tracks, and opens the first that is left", () => {
  const listing = (/** @type {unknown} */ tracks) =>
    answer({ review_id: "r", cases: [{ ...listed, done: 1, tracks }, listed] });
  const waiting = withArchive(reviewState("0000000000", ""), listing(null));
  assert.deepEqual(
    wantedOfArchive(waiting).map(({ name }) => name),
    ["cases"],
  );
  const resumed = withArchive(waiting, listing([{ is_done: true }, { is_done: false }]));
  assert.deepEqual([resumed.position, resumed.loads], [{ number: 0, track: 1 }, 1]);
});

test("the last track does not call for scoring while cases are left", () => {
  const last = { ...opened(), position: { number: 1, track: 0 } };
  assert.match(stepTrack(last, 1).notices[0].text, /2 cases are not done/);
});

test("an answer for a track that is not on show yet is refused aloud", () => {
  const loading = giveAnswer(stepTrack(opened(), 1), "no STN");
  assert.deepEqual(loading.writes, []);
  assert.match(loading.notices[0].text, /Nothing was marked/);
});

test("a file's name keeps its spelling in a failure", () => {
  const error = "arch/damaged/LT1D-0.189F0001.mpx: is empty";
  assert.equal(withTrack(opened(), { body: null, error }).problem, `${error}.`);
});
