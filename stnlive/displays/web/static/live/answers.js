// @ts-check
// The Room's answers: which tracks it shows, which of them is best, and where a lead would go.

import { hasBorders } from "../shared/aims.js";
import { signed } from "../shared/format.js";
import { isWide, rangeText, siteAboveMm } from "../shared/precision.js";
import { ruleChoices, storedLeads } from "./leads.js";
import { viewOf } from "./view.js";

/** @import { Estimate, LiveState, PlanAnswer, Shown, View, Want } from "../shared/types.js" */
/** @typedef {{ shown: Shown, trackIndex: number, estimate: Estimate, name: string }} RoomTrack */

const MOST_TRACKS = 5;

/** @param {Shown} shown @param {number} trackIndex @param {string} [name] @returns {RoomTrack} */
function trackOf(shown, trackIndex, name) {
  const estimate = shown.estimates[trackIndex];
  return { shown, trackIndex, estimate, name: name ?? estimate.electrode };
}

/** All tracks of the side on show, and the name of the best. @param {LiveState} state @param {Shown} shown */
function tracksOfSide({ service }, shown) {
  const side = service.sides.find(({ tracks }) =>
    tracks.some(({ descent }) => descent === shown.descent),
  );
  const { target } = shown.estimates[0];
  const all = (side?.tracks ?? []).flatMap(({ descent, track_index, name }) => {
    const other = service.descents[descent];
    return other?.estimates[0].target === target ? [trackOf(other, track_index, name)] : [];
  });
  if (all.length > shown.estimates.length) return { all, bestName: side?.suggestion?.electrode };
  return {
    all: shown.estimates.map((_, trackIndex) => trackOf(shown, trackIndex)),
    bestName: shown.estimates[0].suggestion?.electrode,
  };
}

/** The side's earlier tracks are drawn too, while there is room for them all. @param {LiveState} state @param {Shown} shown */
export function roomTracks(state, shown) {
  const { all, bestName } = tracksOfSide(state, shown);
  const tracks = all.length <= MOST_TRACKS ? all : all.filter((track) => track.shown === shown);
  const only = all.length === 1 && all[0].estimate.stn_entry_mm !== null ? all[0] : undefined;
  const best = all.find(({ name }) => name === bestName) ?? only;
  return { all, tracks, best: shown.estimates[0].blind ? undefined : best };
}

/**
 * What the Room says of a track in words and figures. That may be a site ahead of its bar, since a
 * site's borders come before its state.
 * @param {RoomTrack} track @param {View} view
 */
export function newestFindings({ shown, trackIndex, estimate }, view) {
  const isPresent = shown === view.shown && !view.reviewing;
  const ahead = isPresent ? view.now?.ahead : null;
  const tips = isPresent ? view.live?.tips : [];
  return {
    estimate: { ...estimate, ...ahead?.estimates[trackIndex] },
    wording: (ahead ?? shown).wording[trackIndex],
    tip: tips?.length ? (ahead?.tips ?? tips)[trackIndex] : undefined,
  };
}

/** @param {RoomTrack} track @param {Record<string, string>} choices */
function planAddress({ shown, estimate }, choices) {
  const { case_id, descent } = shown;
  const track = { case_id, descent: `${descent}`, electrode: estimate.electrode };
  return `plan?${new URLSearchParams({ ...track, ...choices })}`;
}

/** The team's implanted lead on these tracks, or else its planned one. @param {RoomTrack[]} tracks */
function teamsLead(tracks) {
  for (const kind of ["lead", "planned_lead"]) {
    for (const track of tracks.toReversed()) {
      const annotation = storedLeads(track.shown)[kind];
      if (annotation?.electrode === track.estimate.electrode) return { track, annotation };
    }
  }
  return null;
}

/** The usual lead on the best track, and the team's own. Each has its plan once that has come. @param {LiveState} state @param {Shown} shown */
export function roomLeads(state, shown) {
  const { options, roomPlans } = state;
  if (!options) return { ours: null, theirs: null };
  const { all, best } = roomTracks(state, shown);
  const { rule } = ruleChoices(shown, options);
  /** @param {RoomTrack} track @param {Record<string, string>} choices */
  function placed(track, choices) {
    const address = planAddress(track, { rule, ...choices });
    return { track, address, plan: roomPlans[address]?.plan };
  }
  const stored = teamsLead(all);
  const hasExit = best && best.estimate.stn_exit_mm !== null;
  const isDue = best && hasBorders(best.estimate.target) && (hasExit || best.estimate.final);
  return {
    ours: isDue && options.lead ? placed(best, { lead: options.lead }) : null,
    theirs: stored && {
      annotation: stored.annotation,
      ...placed(stored.track, {
        lead: `${stored.annotation.lead_model}`,
        lowest_contact_mm: `${stored.annotation.depth_mm}`,
      }),
    },
  };
}

/** @param {LiveState} state @returns {Want<LiveState>[]} */
export function wantedRoomPlans(state) {
  const { shown, isConnected } = viewOf(state);
  if (state.display.view !== "room" || !shown || !isConnected) return [];
  const leads = Object.entries(roomLeads(state, shown));
  const addresses = leads.map(([, lead]) => lead?.address);
  return leads.flatMap(([name, lead]) => {
    if (!lead) return [];
    const { address, track } = lead;
    /** @type {Want<LiveState>["receive"]} */
    function receive(next, { body, error }) {
      const kept = Object.entries(next.roomPlans).filter(([other]) => addresses.includes(other));
      const roomPlans = { ...Object.fromEntries(kept), [address]: error ? null : body };
      return { ...next, roomPlans };
    }
    return [{ name: `${name} lead`, address, version: track.shown.version, receive }];
  });
}

/** How far a proposed lead could move. Like a border, that is at least the step above the exit. @param {Estimate} estimate @param {PlanAnswer["plan"]["proposal"]} proposal */
export function leadInterval(estimate, { lowest_contact_mm: depthMm, range_mm }) {
  if (depthMm === null || !range_mm) return null;
  const exitMm = estimate.stn_exit_mm;
  const stepMm = exitMm === null ? 0 : (siteAboveMm(estimate, exitMm) ?? exitMm) - exitMm;
  return { top_mm: Math.max(range_mm[1], depthMm + stepMm), bottom_mm: range_mm[0] };
}

/** A proposed depth as a large line and a small one. A wide range comes first. @param {Estimate} estimate @param {PlanAnswer["plan"]["proposal"]} proposal */
export function leadTexts(estimate, proposal) {
  const depth = signed(proposal.lowest_contact_mm ?? 0, 1);
  const interval = leadInterval(estimate, proposal);
  if (!interval) return [`${depth} mm`, "range not known"];
  // The track ended inside, so the rule went by its deepest site.
  if (estimate.stn_exit_mm === null) return [`${depth} mm`, "no exit was reached"];
  const range = rangeText(interval);
  return isWide(interval) ? [range, `likeliest ${depth}`] : [`${depth} mm`, `range ${range}`];
}
