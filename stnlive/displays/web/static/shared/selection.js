// @ts-check
// The one choice of trajectory, track and site that every part of the page shows and writes to.

/** @import { Site } from "./types.js" */

/**
 * What is left out stands for the present: the latest trajectory, no one track, the tip's site.
 * @type {{ descent?: number, trackIndex?: number, index?: number }}
 */
let choice = {};
let repaint = () => {};

export const selection = () => choice;

/** @param {() => void} render It is called after each change. */
export function onSelection(render) {
  repaint = render;
}

/** @param {typeof choice} next */
function choose(next) {
  choice = next;
  repaint();
}

/** With no number, back to the latest. @param {number} [descent] */
export const chooseTrajectory = (descent) => choose({ descent });

/** With no index, no one track is chosen. The chosen site stays. @param {number} [trackIndex] */
export const chooseTrack = (trackIndex) =>
  choose({ ...choice, trackIndex, index: trackIndex === undefined ? undefined : choice.index });

/** With no site, the track alone. @param {number} [trackIndex] @param {Site | null} [site] */
export const chooseSite = (trackIndex, site) =>
  choose({ descent: choice.descent, trackIndex, index: site?.index });

/** A second tap on a track lets go of it. @param {number} trackIndex */
export const toggleTrack = (trackIndex) =>
  chooseSite(trackIndex === choice.trackIndex ? undefined : trackIndex);

/** Keeps a trajectory on show though another has begun. It paints nothing. @param {number} descent */
export function holdTrajectory(descent) {
  choice = { ...choice, descent };
}

/** Returns to the present. It paints nothing. */
export function resetSelection() {
  choice = {};
}
