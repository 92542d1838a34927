// @ts-check
// How far down a site speaks for the tissue. What no site speaks for is drawn blank.

/** @import { Row, Scale, Site } from "./types.js" */

/** Just over the widest step of a typical protocol. Across a longer one, nothing is known. */
const LONGEST_STEP_MM = 2.1;
const SHORT_ROW_MM = 0.2;

export const isFrozen = (/** @type {Site} */ { flags }) => flags.includes("stimulation_phase");

/**
 * @param {Site} site
 * @param {Site | undefined} next The drawn site below it.
 * @param {Site[]} frozenSites The track's stops while the borders were frozen.
 */
export function rowExtent(site, next, frozenSites) {
  // Stops that were made between the two while frozen were in new tissue.
  const frozen = frozenSites.filter(
    (other) =>
      other.index > site.index &&
      other.index < (next?.index ?? Infinity) &&
      other.depth_mm < site.depth_mm,
  );
  const belowMm = Math.max(next?.depth_mm ?? -Infinity, ...frozen.map((other) => other.depth_mm));
  const stepMm = site.depth_mm - belowMm;
  if (stepMm > LONGEST_STEP_MM) return { lengthMm: SHORT_ROW_MM, reachesNext: false };
  return { lengthMm: stepMm, reachesNext: belowMm === next?.depth_mm };
}

/** The sites that are drawn, from the top. Of several visits to one depth, that is the latest usable one. @param {Site[]} sites */
function drawnSites(sites) {
  /** @type {Map<number, Site>} */
  const byDepth = new Map();
  for (const site of sites.toSorted((a, b) => a.index - b.index)) {
    if (site.flags.includes("ascent") || isFrozen(site)) continue;
    if (site.region !== null || !byDepth.get(site.depth_mm)?.region)
      byDepth.set(site.depth_mm, site);
  }
  return [...byDepth.values()].sort((a, b) => b.depth_mm - a.depth_mm);
}

/** A border is the first site past a boundary, so each row runs from its site down to the next. @param {Site[]} sites @param {Scale} scale @returns {Row[]} */
export function rowsOf(sites, scale) {
  const frozen = sites.filter(isFrozen);
  const rows = drawnSites(sites).map((site, i, all) => {
    const { lengthMm, reachesNext } = rowExtent(site, all[i + 1], frozen);
    const top = Math.max(scale.y(site.depth_mm), scale.top);
    const bottom = Math.min(scale.y(site.depth_mm - lengthMm), scale.bottom);
    return { site, top, bottom, reachesNext };
  });
  return rows.filter((row) => row.bottom > row.top);
}
