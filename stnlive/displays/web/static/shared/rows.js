// @ts-check
// How far down a site speaks for the tissue. What no site speaks for is drawn blank.

/** @import { Site } from "./types.js" */

/** Just over the widest step of a typical protocol. Across a longer one, nothing is known. */
const LONGEST_STEP_MM = 2.1;
const SHORT_ROW_MM = 0.2;

/**
 * @param {Site} site
 * @param {Site | undefined} next The drawn site below it.
 * @param {Site[]} sites All of the track's, with those that are not drawn.
 */
export function rowExtent(site, next, sites) {
  // Stops that were made between the two while frozen were in new tissue.
  const frozen = sites.filter(
    (other) =>
      other.flags.includes("stimulation_phase") &&
      other.index > site.index &&
      other.index < (next?.index ?? Infinity) &&
      other.depth_mm < site.depth_mm,
  );
  const belowMm = Math.max(next?.depth_mm ?? -Infinity, ...frozen.map((other) => other.depth_mm));
  const stepMm = site.depth_mm - belowMm;
  if (stepMm > LONGEST_STEP_MM) return { lengthMm: SHORT_ROW_MM, reachesNext: false };
  return { lengthMm: stepMm, reachesNext: belowMm === next?.depth_mm };
}
