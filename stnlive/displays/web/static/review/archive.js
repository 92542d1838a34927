// @ts-check
// What a review wants from its server, and what each answer does to the state.

import { addressOf, asSentence, isLeft, load, showMarks } from "./rating.js";

/** @import { Reply, Site, TrackPosition, Want } from "../shared/types.js" */
/** @import { Archive, ReviewState, ReviewUpdate, Reviewed } from "./types.js" */

/** @param {Reply} reply */
const troubleIn = ({ error, isLost }) =>
  `${asSentence(isLost ? "the review's server does not answer" : error)}.`;

/**
 * Where the page was before a reload, or else the first track that is not done. It is null while
 * that depends on a case whose tracks are not yet known.
 * @param {Archive} archive @param {string} fragment @returns {TrackPosition | null}
 */
function firstPosition({ review_id, cases }, fragment) {
  const [id, number, track] = fragment.split("-");
  if (id === review_id && cases[Number(number)])
    return { number: Number(number), track: Number(track) || 0 };
  const left = cases.findIndex(isLeft);
  if (left < 0) return { number: 0, track: 0 };
  const { tracks, done } = cases[left];
  if (!tracks) return done ? null : { number: left, track: 0 };
  return { number: left, track: tracks.findIndex((listed) => !listed.is_done) };
}

/** @type {ReviewUpdate<[reply: Reply]>} */
export function withArchive(state, reply) {
  if (reply.error) return { ...state, outage: troubleIn(reply) };
  const archive = reply.body;
  // The server was started again for another rater or folder, or blind.
  if (state.archive && archive.review_id !== state.archive.review_id)
    return { ...state, isOutdated: true };
  const next = { ...state, archive, outage: "" };
  if (!state.loads) {
    const first = firstPosition(archive, state.fragment);
    return first ? load(next, first) : next;
  }
  return state.outage && state.problem ? load(next, state.position) : next;
}

/** A blind rater is sent no finding at all, so the pictures get empty ones. @param {{ sites: (Site & { quality: string })[] }} track */
function withNoFinding(track) {
  const borders = { stn_entry_mm: null, dlor_exit_mm: null, stn_exit_mm: null };
  const sites = track.sites.map((site) => ({
    ...site,
    region: site.quality === "unusable" ? null : "plain",
  }));
  return { ...track, ...borders, sites, changes: [], stretches: [], blind: true };
}

/** @type {ReviewUpdate<[reply: Reply]>} */
export function withTrack(state, reply) {
  if (reply.error) return { ...state, problem: troubleIn(reply) };
  const { facts, shown } = reply.body;
  const position = { number: state.position.number, track: facts.track };
  const noWording = { status: "", lengths: "", caveats: [], borders: [], team: [] };
  /** @type {Reviewed} */
  const track = {
    ...facts,
    ...position,
    interrupted: shown.interrupted,
    shown: {
      case_id: addressOf(state).case_id,
      descent: facts.track,
      trajectory: facts.trajectory,
      final: true,
      estimates: [shown.wording ? shown.estimate : withNoFinding(shown.estimate)],
      wording: [shown.wording ?? noWording],
      team: { side: shown.side, side_and_name: shown.side_and_name },
    },
  };
  return showMarks({ ...state, position, track, polls: state.polls + 1 }, track.marks);
}

/** Takes any marks that another tab or a spreadsheet has changed. @type {ReviewUpdate<[reply: Reply]>} */
function withMarks(state, { body, error }) {
  const isNews = !error && JSON.stringify(body) !== JSON.stringify(state.track?.marks);
  return isNews ? { ...showMarks(state, body), earlier: [] } : state;
}

/** @param {ReviewState} state @returns {Want<ReviewState>[]} */
export function wantedOfArchive(state) {
  const { archive, track, problem, writes, polls, loads } = state;
  /** @type {Want<ReviewState>[]} */
  const wants = [{ name: "cases", address: "cases", version: polls, receive: withArchive }];
  const query = new URLSearchParams(addressOf(state));
  if (archive && loads && !track && !problem) {
    // A long case may take a minute to analyse.
    wants.push({
      name: `track ${loads}`,
      address: `track?${query}`,
      version: 0,
      isSlow: true,
      receive: withTrack,
    });
  }
  // A look at the marks that began before a write would be out of date.
  if (track && !writes.length)
    wants.push({ name: "marks", address: `marks?${query}`, version: polls, receive: withMarks });
  return wants;
}
