// @ts-check
// The server sends only what has changed of each site. This makes its frames whole again.

/** @import { Frame, Site } from "../shared/types.js" */
/** @typedef {{ estimates: { sites: (Site & { was?: number })[] }[], as_shown?: State | null }} State */

/** It undoes `state_changes` in state_changes.py. @template {State} S @param {S} state @param {State | null | undefined} held @returns {S} */
function wholeState(state, held) {
  const estimates = state.estimates.map((estimate, trackIndex) => ({
    ...estimate,
    sites: estimate.sites.map(({ was, ...fields }) => {
      if (was === undefined) return fields;
      const heldSite = held?.estimates[trackIndex].sites[was];
      if (!heldSite) throw new Error("the server changed a site that this page does not hold");
      return { ...heldSite, ...fields };
    }),
  }));
  const as_shown = state.as_shown && wholeState(state.as_shown, held?.as_shown);
  return { ...state, estimates, as_shown };
}

/**
 * Returns the function that makes a frame whole. It must be given every frame, in order.
 * Each connection and each case begins with whole frames, so nothing older is ever used.
 */
export function frameCompleter() {
  /** The latest state of each trajectory, by number. @type {Map<number, State>} */
  const held = new Map();
  /** @param {Frame} frame @returns {Frame} */
  return (frame) => {
    if (frame.kind === "now" && !frame.case_id) held.clear();
    if (frame.kind !== "descent") return frame;
    const state = wholeState(frame.state, held.get(frame.state.descent));
    held.set(state.descent, state);
    return { ...frame, state };
  };
}
