// @ts-check
// Depths in words that are no more exact than what is known of them.

import { signed } from "./format.js";

/** @import { Border, Estimate, Interval } from "./types.js" */

/** Over this width, about that of a contact and its gap, the interval comes before the depth. */
const WIDE_MM = 2;
/** From this far from the target, a half would make a range too long for its column. */
const FAR_MM = 10;
/** Keeps a depth that is a hair past a round one from being rounded a whole step outward. */
const SLACK_MM = 0.05;

const widthOf = (/** @type {Interval} */ { top_mm, bottom_mm }) => top_mm - bottom_mm;

/** @param {Interval} interval */
export const isWide = (interval) => widthOf(interval) > WIDE_MM + SLACK_MM;

const short = (/** @type {number} */ mm) => signed(mm, Number.isInteger(mm) ? 0 : 1);

/** Such as "+5 to +3.5". The ends are rounded outward, to whole mm if they are far apart. @param {Interval} interval */
export function rangeText(interval) {
  const { top_mm, bottom_mm } = interval;
  const isFar = Math.max(top_mm, -bottom_mm) >= FAR_MM;
  const stepMm = isWide(interval) || isFar ? 1 : 0.5;
  const top = Math.ceil((top_mm - SLACK_MM) / stepMm) * stepMm;
  const bottom = Math.floor((bottom_mm + SLACK_MM) / stepMm) * stepMm;
  return top === bottom ? `about ${short(top)}` : `${short(top)} to ${short(bottom)}`;
}

/** The depth of the usable site next above a depth, or null if there is none. @param {Estimate} estimate @param {number} depthMm */
export function siteAboveMm({ sites }, depthMm) {
  const above = sites.filter((site) => site.region && site.depth_mm > depthMm);
  return above.length ? Math.min(...above.map((site) => site.depth_mm)) : null;
}

/**
 * The depths between which a boundary lies. Its site is the first past it, so however sure that
 * site is, the boundary may lie anywhere up to the site before.
 * @param {Estimate} estimate @param {number} depthMm @param {Interval | null} interval @returns {Interval}
 */
export function knownInterval(estimate, depthMm, interval) {
  const aboveMm = siteAboveMm(estimate, depthMm) ?? depthMm;
  return {
    top_mm: Math.max(interval?.top_mm ?? depthMm, aboveMm),
    bottom_mm: Math.min(interval?.bottom_mm ?? depthMm, depthMm),
  };
}

/** A border as the depths that it lies between, or null if it has none. @param {Estimate} estimate @param {Border["kind"]} kind */
export function borderRange(estimate, kind) {
  const depthMm = estimate[`${kind}_mm`];
  if (depthMm === null) return null;
  const interval = estimate[`${kind}_interval`];
  const known = knownInterval(estimate, depthMm, interval);
  if (siteAboveMm(estimate, depthMm) === null) {
    // The track began inside.
    return { ...known, text: `above ${short(Math.floor(known.bottom_mm + SLACK_MM))}` };
  }
  // A method with no interval claims nothing about its error.
  return { ...known, text: interval ? rangeText(known) : `about ${short(Math.round(depthMm))}` };
}
