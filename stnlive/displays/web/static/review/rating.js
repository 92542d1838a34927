// @ts-check
// A review's state, and all that a rater can do to it. Actions take their turns, as they were made.

import { hasBorders } from "../shared/aims.js";
import { causeOf, dismissNotice, tell } from "../shared/notice.js";
import { fetchArchive, fetchMarks, fetchTrack, NoAnswer, saveMarks } from "./archive.js";
import { isMadeWith, markAt, nextBorder, NO_STN, withMark } from "./marking.js";

/** @import { Archive, Mark, MarkingTool, Reviewed, Site, TrackPosition } from "../shared/types.js" */

const LAST_TRACK = 9999;

export const review = {
  /** @type {Archive | null} */
  archive: null,
  /** The track that is on show, or on its way. @type {TrackPosition} */
  position: { number: 0, track: 0 },
  /** @type {Reviewed | null} */
  track: null,
  /** Why that track cannot be shown. */
  problem: "",
  /** Why no mark can be saved. */
  outage: "",
  /** @type {MarkingTool | null} */
  markingTool: null,
  /** @type {Site | null} */
  picked: null,
  /** The earlier marks of the track on show, for Undo. @type {Mark[][]} */
  earlier: [],
};

let repaint = () => {};
let turns = Promise.resolve();
/** It rises when a mark is not saved, and what was done in the belief that it was is dropped. */
let failures = 0;
/** It rises as each edit is sent and answered, so that an older look at the marks is ignored. */
let edits = 0;

/** @param {() => void} render It is called after each change. */
export function onReview(render) {
  repaint = render;
}

/** @param {() => void | Promise<void>} action */
function inTurn(action) {
  const failuresThen = failures;
  turns = turns
    .then(() => (failures === failuresThen ? action() : undefined))
    .then(repaint)
    .catch(reportError);
}

/** Does it only to the track that was on show when the rater acted. @param {(track: Reviewed) => void | Promise<void>} action */
function onTrack(action) {
  const track = review.track;
  inTurn(() => (track && track === review.track ? action(track) : undefined));
}

/** @param {Reviewed} track @param {Mark[]} marks */
function showMarks(track, marks) {
  track.marks = marks;
  review.markingTool = hasBorders(track.shown.estimates[0].target) ? nextBorder(marks) : null;
}

/** @param {Reviewed} track @param {Mark[]} after */
async function save(track, after) {
  edits++;
  try {
    const before = track.marks;
    showMarks(track, await saveMarks(review.archive?.review_id ?? "", track, after));
    review.earlier.push(before);
    dismissNotice();
    return true;
  } catch (error) {
    failures++;
    tell(`${error instanceof NoAnswer ? "Not confirmed" : "Not saved"}. ${causeOf(error)}.`, true);
    return false;
  } finally {
    edits++;
    refresh();
  }
}

/** Marks a site with the chosen marking tool. @param {Site} site */
export const markSite = (site) =>
  onTrack(async (track) => {
    review.picked = site;
    if (review.markingTool)
      await save(track, withMark(track.marks, markAt(review.markingTool, site.depth_mm)));
  });

export function markPicked() {
  if (review.picked) markSite(review.picked);
  else tell("Choose a site first: click the plot, or press ↑ or ↓.");
}

/** The kind of mark that an answer would be of, if it can be given now. @param {Reviewed} track @param {string} answer */
export function kindAnswered({ answers }, answer) {
  const kinds = Object.keys(answers).filter((kind) => answers[kind].includes(answer));
  return kinds.length === 1 ? kinds[0] : kinds.find((kind) => kind === review.markingTool?.kind);
}

/** @param {string} answer */
export const giveAnswer = (answer) =>
  onTrack(async (track) => {
    const kind = kindAnswered(track, answer);
    if (!kind) return tell(`"${answer}" needs a border that it fits. Choose one first.`);
    const hadMarks = track.marks.length > 0;
    const isSaved = await save(track, withMark(track.marks, { kind, depth_mm: null, answer }));
    if (isSaved && hadMarks && answer === NO_STN)
      tell("Its other marks are gone. Undo brings them back.");
  });

export const clearMark = () =>
  onTrack(async (track) => {
    const markingTool = review.markingTool;
    if (!markingTool) return tell("Choose the mark to clear first.");
    await save(
      track,
      track.marks.filter((mark) => !isMadeWith(mark, markingTool)),
    );
  });

export const undo = () =>
  onTrack(async (track) => {
    const marks = review.earlier.at(-1);
    if (!marks) return tell("There is nothing to undo on this track.");
    // Saving it adds an item of its own.
    if (await save(track, marks)) review.earlier.splice(-2);
  });

/** @param {MarkingTool | null} markingTool */
export const chooseMarkingTool = (markingTool) =>
  onTrack(() => void (review.markingTool = markingTool));

/** @param {Site | null} site */
export function pickSite(site) {
  review.picked = site;
  repaint();
}

/** @param {number} step Down the track if positive. */
export function stepSite(step) {
  const sites = review.track?.shown.estimates[0].sites ?? [];
  const row = review.picked ? sites.indexOf(review.picked) + step : step > 0 ? 0 : sites.length - 1;
  pickSite(sites[row] ?? review.picked);
}

/** @param {TrackPosition} position */
async function load(position) {
  Object.assign(review, {
    position,
    track: null,
    problem: "",
    markingTool: null,
    picked: null,
    earlier: [],
  });
  repaint();
  try {
    const track = await fetchTrack(review.archive?.review_id ?? "", position);
    if (position !== review.position) return;
    review.position = { number: position.number, track: track.track };
    review.track = track;
    showMarks(track, track.marks);
    history.replaceState(null, "", `#${track.shown.case_id}-${track.track}`);
  } catch (error) {
    if (position === review.position) review.problem = `${causeOf(error)}.`;
  }
  repaint();
  refresh();
}

/** @param {TrackPosition} position */
export const goTo = (position) => inTurn(() => void load(position));

/** @param {number} step To the next track if positive. */
export const stepTrack = (step) =>
  inTurn(() => {
    const { number, track } = review.position;
    const cases = review.archive?.cases ?? [];
    const count = review.track?.count ?? cases[number]?.tracks?.length;
    // With its tracks still unknown, a step could skip some.
    if (count === undefined && !review.problem) return;
    if (track + step >= 0 && track + step < (count ?? 0)) load({ number, track: track + step });
    else if (cases[number + step])
      load({ number: number + step, track: step > 0 ? 0 : LAST_TRACK });
    else
      tell(
        step > 0
          ? "That was the last track. Score your marks with stnlive evaluate."
          : "This is the first track.",
      );
  });

/** Where the page was before a reload, or else the first track that is not done. @param {Archive} archive @returns {TrackPosition} */
function firstPosition({ review_id, cases }) {
  const [id, number, track] = location.hash.slice(1).split("-");
  if (id === review_id && cases[Number(number)])
    return { number: Number(number), track: Number(track) || 0 };
  const isLeft = cases.map(
    ({ tracks, done, is_unreadable }) => !is_unreadable && done < (tracks?.length ?? 1),
  );
  const left = Math.max(isLeft.indexOf(true), 0);
  return {
    number: left,
    track: Math.max(cases[left].tracks?.findIndex((listed) => !listed.is_done) ?? 0, 0),
  };
}

let looks = 0;

/** Takes the list, and any marks that another tab or a spreadsheet has changed. */
export async function refresh() {
  const look = ++looks;
  const editsThen = edits;
  const track = review.track;
  try {
    const archive = await fetchArchive();
    if (look !== looks) return;
    // The server was started again for another rater or folder, or blind.
    if (review.archive && archive.review_id !== review.archive.review_id) return location.reload();
    const needsTrack = !review.archive || (review.outage && review.problem);
    const position = review.archive ? review.position : firstPosition(archive);
    review.archive = archive;
    review.outage = "";
    if (needsTrack) load(position);
    const marks = track && (await fetchMarks(archive.review_id, track));
    const isCurrent = track === review.track && edits === editsThen && edits % 2 === 0;
    if (marks && isCurrent && JSON.stringify(marks) !== JSON.stringify(track.marks)) {
      showMarks(track, marks);
      review.earlier = [];
    }
  } catch (error) {
    if (look === looks) review.outage = `${causeOf(error)}.`;
  }
  repaint();
}
