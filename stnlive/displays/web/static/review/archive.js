// @ts-check
// A review's requests to its server.

/** @import { Archive, Mark, Reviewed, Site, TrackPosition } from "../shared/types.js" */

const TIMEOUT_MS = 8000;

/** The server did not answer, so nothing is known of what became of the request. */
export class NoAnswer extends Error {}

/** @param {string} address @param {RequestInit} [options] */
async function ask(address, options) {
  const answer = await fetch(address, options).catch(() => null);
  if (!answer) throw new NoAnswer("the review's server does not answer");
  const body = await answer.json().catch(() => ({ error: `status ${answer.status}` }));
  if (!answer.ok || body.error) throw new Error(body.error);
  return body;
}

const inTime = () => ({ signal: AbortSignal.timeout(TIMEOUT_MS) });

/** @param {string} reviewId @param {TrackPosition} position */
const addressOf = (reviewId, { number, track }) => ({
  case_id: `${reviewId}-${number}`,
  descent: `${track}`,
});

/** @returns {Promise<Archive>} */
export const fetchArchive = () => ask("cases", inTime());

/** @param {string} reviewId @param {TrackPosition} position @returns {Promise<Mark[]>} */
export const fetchMarks = (reviewId, position) =>
  ask(`marks?${new URLSearchParams(addressOf(reviewId, position))}`, inTime());

/** Resolves to the track's marks once they are on the disk. @param {string} reviewId @param {Reviewed} track @param {Mark[]} after @returns {Promise<Mark[]>} */
export const saveMarks = (reviewId, track, after) =>
  ask("marks", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ ...addressOf(reviewId, track), before: track.marks, after }),
  });

/** A blind rater is sent no finding at all, so the pictures get empty ones. @param {{ sites: (Site & { quality: string })[] }} track */
function withNoFinding(track) {
  const borders = { stn_entry_mm: null, dlor_exit_mm: null, stn_exit_mm: null };
  const sites = track.sites.map((site) => ({
    ...site,
    region: site.quality === "unusable" ? null : "plain",
  }));
  return { ...track, ...borders, sites, changes: [], stretches: [], blind: true };
}

/** It has no time limit, since a long case may take a minute to analyse. @param {string} reviewId @param {TrackPosition} position @returns {Promise<Reviewed>} */
export async function fetchTrack(reviewId, position) {
  const address = addressOf(reviewId, position);
  const { facts, shown } = await ask(`track?${new URLSearchParams(address)}`);
  const noWording = { status: "", lengths: "", caveats: [], borders: [], team: [] };
  return {
    ...facts,
    number: position.number,
    interrupted: shown.interrupted,
    shown: {
      case_id: address.case_id,
      descent: facts.track,
      trajectory: facts.trajectory,
      final: true,
      estimates: [shown.wording ? shown.estimate : withNoFinding(shown.estimate)],
      wording: [shown.wording ?? noWording],
      team: { side: shown.side, side_and_name: shown.side_and_name },
    },
  };
}
