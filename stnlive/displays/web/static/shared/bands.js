// @ts-check
// The region that a site is said to lie in, and the band of regions down a track's left edge.

import { rect, svg } from "./dom.js";
import { mark } from "./marks.js";
import { labelIn } from "./text.js";
import { REGIONS } from "./vocabulary.js";

/** @import { Estimate, Row, Site } from "./types.js" */

/** Each region's name in the band, and in full. @type {Record<string, [short: string, full: string]>} */
export const REGION_NAMES = {
  before: ["before", REGIONS.before],
  dlor: ["DLOR", REGIONS.dlor],
  vmnr: ["VMNR", REGIONS.vmnr],
  after: ["past", REGIONS.after],
  snr: ["SNr", REGIONS.snr],
  outside: ["outside", "Outside the STN"],
  possible: ["STN?", "Possible STN"],
  unsure: ["unsure", "Inconclusive"],
};

/** In shadow no site has a region, which elsewhere means that it is unusable. @param {Estimate} estimate @returns {Estimate} */
export function asDrawn(estimate) {
  if (!estimate.in_shadow) return estimate;
  const sites = estimate.sites.map((site) => ({
    ...site,
    region: site.quality === "unusable" ? null : "plain",
  }));
  return { ...estimate, sites, blind: true };
}

/** With no entry, "before" would promise a nucleus, and "outside" needs a track that is in no doubt. @param {Estimate} estimate @param {Site} site */
export function regionOf({ stn_entry_mm, possible_mm, is_inconclusive }, { region, depth_mm }) {
  if (region !== "before" || stn_entry_mm !== null) return region;
  if (possible_mm && possible_mm[0] >= depth_mm && depth_mm >= possible_mm[1]) return "possible";
  return is_inconclusive ? "unsure" : "outside";
}

/** Joins the rows that touch and are of one kind. @template K @param {Row[]} rows @param {(site: Site) => K} kindOf */
export function runsOf(rows, kindOf) {
  /** @type {{ kind: K, top: number, bottom: number }[]} */
  const runs = [];
  for (const { site, top, bottom } of rows) {
    const kind = kindOf(site);
    const last = runs.at(-1);
    if (last?.kind === kind && top - last.bottom < 0.5) last.bottom = bottom;
    else runs.push({ kind, top, bottom });
  }
  return runs;
}

/** @param {Estimate} estimate @param {Row[]} rows @param {number} width */
export function drawBands(estimate, rows, width) {
  return runsOf(rows, (site) => regionOf(estimate, site)).map(({ kind: region, top, bottom }) => {
    if (!region) return null;
    const name = labelIn(REGION_NAMES[region][0], { x: 0, width, top, bottom }, "band-name");
    // Where the name does not fit, the region's shape stands in for it.
    const cue = name ?? (bottom - top >= 12 && mark(region, width / 2, (top + bottom) / 2));
    return svg("g", { class: `band ${region}` }, rect(0, top, width, bottom - top, ""), cue);
  });
}
