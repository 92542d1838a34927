// @ts-check
// The part of the state that the live page and a review share, and its simplest updates.

import { USUAL_LANES } from "./lanes.js";

/** @import { Display, PageState, Panel, Popup, Selection, Update } from "./types.js" */

/** The present: the latest trajectory, no one track, and the tip's site. @type {Selection} */
export const PRESENT = { descent: null, trackIndex: null, siteIndex: null };

/** @param {string} idPrefix Ten random hexadecimal digits, new at each load. @returns {PageState} */
export const pageState = (idPrefix) => ({
  clockMs: 0,
  ids: { prefix: idPrefix, count: 0 },
  selection: PRESENT,
  panel: null,
  writes: [],
  notices: [],
  prompt: null,
  display: {
    // A review has no choice of view, and shows all that it may.
    view: "research",
    lanes: USUAL_LANES,
    popup: null,
    isZoomed: false,
    byPsi1: false,
    isStacked: false,
    gain: 1,
  },
  sound: {
    electrode: "",
    volume: 0.7,
    isMuted: false,
    spikesOnly: false,
    hasTone: false,
    isUsed: false,
    recorded: null,
    speaker: { isRunning: false, isLive: false, isReplaying: false },
  },
  siteTraces: { trajectory: "", byTrack: {} },
});

/** Returns an id that no tab has used, and the state that will not give it again. @template {PageState} S @param {S} state @returns {[string, S]} */
export function takeId(state) {
  const { prefix, count } = state.ids;
  const id = prefix + count.toString(16).padStart(6, "0");
  return [id, { ...state, ids: { prefix, count: count + 1 } }];
}

/** @type {Update<[changes: Partial<Selection>]>} */
export const select = (state, changes) => ({
  ...state,
  selection: { ...state.selection, ...changes },
});

/** @type {Update<[changes: Partial<Display>]>} */
export const setDisplay = (state, changes) => ({
  ...state,
  display: { ...state.display, ...changes },
});

/** @type {Update<[popup: Popup]>} */
export const togglePopup = (state, popup) =>
  setDisplay(state, { popup: state.display.popup === popup ? null : popup });

/** The lanes that are switched on, the most wanted first. @param {Display} display */
export const lanesOf = ({ view, lanes }) => (view === "room" ? [] : lanes[view]);

/** A lane that is switched on comes first, so that it is never the one with no room. @type {Update<[field: string, isOn: boolean]>} */
export function toggleLane(state, field, isOn) {
  const { display } = state;
  const others = lanesOf(display).filter((other) => other !== field);
  const lanes = { ...display.lanes, [display.view]: isOn ? [field, ...others] : others };
  return setDisplay(state, { lanes });
}

/** @type {Update<[panel: Omit<Panel, "id">]>} */
export function showPanel(state, panel) {
  const [id, next] = takeId(state);
  return { ...next, panel: { ...panel, id } };
}

/** @type {Update<[changes: Partial<Panel>]>} */
export const changePanel = (state, changes) =>
  state.panel ? { ...state, panel: { ...state.panel, ...changes } } : state;

/** @type {Update} */
export const hidePanel = (state) => ({ ...state, panel: null });
