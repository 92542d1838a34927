// @ts-check
// A review's state, and all that a rater can do to it. Actions take their turns, as they were made.

import { hasBorders } from "../shared/aims.js";
import { causeOf, expireNotices, fail, tell, withoutNotices } from "../shared/notices.js";
import { hidePanel, pageState, select, setDisplay } from "../shared/state.js";
import { isMadeWith, markAt, nextBorder, NO_STN, withMark, withMarksDrawn } from "./marking.js";

/** @import { Mark, MarkingTool, Reply, Scene, Site, TrackPosition, Write } from "../shared/types.js" */
/** @import { Archive, RaterAction, Reviewed, ReviewState, ReviewUpdate } from "./types.js" */

const LAST_TRACK = 9999;
const NOT_ON_SHOW = "Nothing was marked: that track was not on show yet.";

/** A cause for the screen. One that names a file keeps its spelling. @param {unknown} error */
export function asSentence(error) {
  const text = error instanceof Error ? error.message : String(error);
  return /[:/\\]/.test(text) ? text : causeOf(text);
}

/** Whether a case may have a track that is not done. @param {Archive["cases"][number]} listed */
export const isLeft = ({ tracks, is_unreadable }) =>
  !is_unreadable && !tracks?.every((track) => track.is_done);

/** @param {string} idPrefix @param {string} fragment @returns {ReviewState} */
export const reviewState = (idPrefix, fragment) => ({
  ...setDisplay(pageState(idPrefix), { isStacked: true }),
  fragment,
  archive: null,
  isOutdated: false,
  position: { number: 0, track: 0 },
  loads: 0,
  polls: 0,
  track: null,
  problem: "",
  outage: "",
  markingTool: null,
  earlier: [],
  waiting: [],
});

/** The names by which the server knows the track. @param {ReviewState} state */
export const addressOf = ({ archive, position }) => ({
  case_id: `${archive?.review_id}-${position.number}`,
  descent: `${position.track}`,
});

const sitesOf = (/** @type {ReviewState} */ { track }) => track?.shown.estimates[0].sites ?? [];

/** @param {ReviewState} state */
const pickedSite = (state) =>
  sitesOf(state).find(({ index }) => index === state.selection.siteIndex) ?? null;

/** @param {ReviewState} state @returns {Scene} */
export const sceneOf = (state) => ({
  shown: state.track?.shown,
  target: state.track?.shown.estimates[0].target ?? null,
  focus: 0,
  chosen: null,
  picked: pickedSite(state),
  live: null,
  audio: null,
  isConnected: !state.outage,
  traceCount: 0,
  placeholder: {
    text: state.problem || (state.loads ? "Reading the case…" : "Finding where you stopped…"),
    isProblem: Boolean(state.problem),
  },
  offsetRemedy: ". See [case] in the settings",
  isReview: true,
  isBlind: Boolean(state.archive?.blind),
});

/** Each second brings a new look at the list and at the marks. @type {ReviewUpdate} */
export const poll = (state) => ({ ...expireNotices(state), polls: state.polls + 1 });

/** @type {ReviewUpdate<[marks: Mark[]]>} */
export function showMarks(state, marks) {
  if (!state.track) return state;
  const estimate = withMarksDrawn(state.track.shown.estimates[0], marks);
  const track = { ...state.track, marks, shown: { ...state.track.shown, estimates: [estimate] } };
  return { ...state, track, markingTool: hasBorders(estimate.target) ? nextBorder(marks) : null };
}

/** @type {ReviewUpdate<[position: TrackPosition]>} */
export function load(state, position) {
  const cleared = select(hidePanel(state), { siteIndex: null });
  return {
    ...cleared,
    position,
    loads: state.loads + 1,
    track: null,
    problem: "",
    markingTool: null,
    earlier: [],
  };
}

/** @type {ReviewUpdate} */
function takeTurns(state) {
  const [action, ...waiting] = state.waiting;
  return state.waiting.length && !state.writes.length
    ? takeTurns(action({ ...state, waiting }))
    : state;
}

/** @type {ReviewUpdate<[action: RaterAction]>} */
const inTurn = (state, action) => takeTurns({ ...state, waiting: [...state.waiting, action] });

/** Does it only to the track that was on show when the rater acted. @type {ReviewUpdate<[action: (state: ReviewState, track: Reviewed) => ReviewState]>} */
function onTrack(state, action) {
  if (!state.track) return tell(state, NOT_ON_SHOW);
  return inTurn(state, (later) =>
    later.track && later.loads === state.loads
      ? action(later, later.track)
      : tell(later, NOT_ON_SHOW),
  );
}

/** @type {ReviewUpdate<[track: Reviewed, after: Mark[], more?: Partial<Write>]>} */
function save(state, { marks: before }, after, more = {}) {
  return {
    ...state,
    writes: [{ address: "marks", request: { ...addressOf(state), before, after }, ...more }],
  };
}

/** @type {ReviewUpdate<[reply: Reply]>} */
export function replied(state, { body, error, isLost }) {
  const [{ address, request, success, isUndo }] = state.writes;
  const next = { ...state, writes: [], polls: state.polls + 1 };
  if (error) {
    const text = isLost
      ? "Not confirmed. The review's server does not answer."
      : `Not saved. ${asSentence(error)}.`;
    // What was done in the belief that it was saved is dropped.
    return fail({ ...next, waiting: [] }, text, { subject: JSON.stringify(addressOf(state)) });
  }
  if (address === "target") return takeTurns(load(next, state.position));
  const earlier = isUndo ? state.earlier.slice(0, -1) : [...state.earlier, request.before];
  const isMadeGood = (/** @type {{ subject?: string }} */ { subject }) =>
    subject === JSON.stringify(addressOf(state));
  const saved = withoutNotices({ ...showMarks(next, body), earlier }, isMadeGood);
  return takeTurns(success ? tell(saved, success) : saved);
}

/** @type {ReviewUpdate<[site: Site | null]>} */
export const pickSite = (state, site) => select(state, { siteIndex: site?.index ?? null });

/** Marks a site with the chosen marking tool. @type {ReviewUpdate<[site: Site]>} */
export const markSite = (state, site) =>
  onTrack(state, (later, track) => {
    const picked = pickSite(later, site);
    const { markingTool } = later;
    return markingTool
      ? save(picked, track, withMark(track.marks, markAt(markingTool, site.depth_mm)))
      : picked;
  });

/** @type {ReviewUpdate} */
export function markPicked(state) {
  const site = pickedSite(state);
  return site
    ? markSite(state, site)
    : tell(state, "Choose a site first: click the plot, or press ↑ or ↓.");
}

/** The kind of mark that an answer would be of, if it can be given now. @param {ReviewState} state @param {string} answer */
export function kindAnswered({ track, markingTool }, answer) {
  const answers = track?.answers ?? {};
  const kinds = Object.keys(answers).filter((kind) => answers[kind].includes(answer));
  return kinds.length === 1 ? kinds[0] : kinds.find((kind) => kind === markingTool?.kind);
}

/** @type {ReviewUpdate<[answer: string]>} */
export const giveAnswer = (state, answer) =>
  onTrack(state, (later, track) => {
    const kind = kindAnswered(later, answer);
    if (!kind) return tell(later, `"${answer}" needs a border that it fits. Choose one first.`);
    const replacesAll = track.marks.length > 0 && answer === NO_STN;
    const success = replacesAll ? "Its other marks are gone. Undo brings them back." : "";
    return save(later, track, withMark(track.marks, { kind, depth_mm: null, answer }), { success });
  });

/** @type {ReviewUpdate} */
export const clearMark = (state) =>
  onTrack(state, (later, track) => {
    const { markingTool } = later;
    if (!markingTool) return tell(later, "Choose the mark to clear first.");
    return save(
      later,
      track,
      track.marks.filter((mark) => !isMadeWith(mark, markingTool)),
    );
  });

/** @type {ReviewUpdate} */
export const undo = (state) =>
  onTrack(state, (later, track) => {
    const marks = later.earlier.at(-1);
    return marks
      ? save(later, track, marks, { isUndo: true })
      : tell(later, "There is nothing to undo on this track.");
  });

/** @type {ReviewUpdate<[markingTool: MarkingTool | null]>} */
export const chooseMarkingTool = (state, markingTool) =>
  onTrack(state, (later) => ({ ...later, markingTool }));

/** Gives the case on show its own target, and has it analysed for that. @type {ReviewUpdate<[target: string]>} */
export const chooseTarget = (state, target) =>
  onTrack(state, (later) => ({
    ...later,
    writes: [{ address: "target", request: { ...addressOf(later), target } }],
  }));

/** @param {Archive["cases"]} cases */
function endOf(cases) {
  const left = cases.filter(isLeft).length;
  if (!left) return "That was the last track. Score your marks with stnlive evaluate.";
  const count = left === 1 ? "1 case is" : `${left} cases are`;
  return `That was the last track, but ${count} not done. The list shows which.`;
}

/** Steps down the track if `step` is positive. @type {ReviewUpdate<[step: number]>} */
export function stepSite(state, step) {
  const sites = sitesOf(state);
  const picked = pickedSite(state);
  const firstRow = step > 0 ? 0 : sites.length - 1;
  return pickSite(state, sites[picked ? sites.indexOf(picked) + step : firstRow] ?? picked);
}

/** @type {ReviewUpdate<[position: TrackPosition]>} */
export const goTo = (state, position) => inTurn(state, (later) => load(later, position));

/** Steps to the next track if `step` is positive. @type {ReviewUpdate<[step: number]>} */
export const stepTrack = (state, step) =>
  inTurn(state, (later) => {
    const { number, track } = later.position;
    const cases = later.archive?.cases ?? [];
    const count = later.track?.count ?? cases[number]?.tracks?.length;
    // With its tracks still unknown, a step could skip some.
    if (!later.loads || (count === undefined && !later.problem)) return later;
    if (track + step >= 0 && track + step < (count ?? 0))
      return load(later, { number, track: track + step });
    if (cases[number + step])
      return load(later, { number: number + step, track: step > 0 ? 0 : LAST_TRACK });
    return tell(later, step > 0 ? endOf(cases) : "This is the first track.");
  });
