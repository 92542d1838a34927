// @ts-check
// The one choice of trajectory, track and site that every part of the page shows and writes to.

/** @import { Site } from "./types.js" */

/**
 * What is left out stands for the present: the latest trajectory, no one track, the tip's site.
 * @type {{ descent?: number, place?: number, index?: number }}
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

/** With no place, no one track. The chosen site stays. @param {number} [place] */
export const chooseTrack = (place) =>
  choose({ ...choice, place, index: place === undefined ? undefined : choice.index });

/** With no site, the track alone. @param {number} [place] @param {Site | null} [site] */
export const chooseSite = (place, site) =>
  choose({ descent: choice.descent, place, index: site?.index });

/** A second tap on a track lets go of it. @param {number} place */
export const toggleTrack = (place) => chooseSite(place === choice.place ? undefined : place);

/** Keeps a trajectory on show though another has begun. It paints nothing. @param {number} descent */
export function holdTrajectory(descent) {
  choice = { ...choice, descent };
}

/** Returns to the present. It paints nothing. */
export function resetSelection() {
  choice = {};
}
