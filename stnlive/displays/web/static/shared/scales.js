// The scales that all tracks of a trajectory share, so that they can be compared by eye.

import { label, line, picture } from "./dom.js";
import { signed } from "./format.js";

/** Room above the plots for the lanes' titles and ticks. */
export const HEAD = 38;
const FOOT = 8;
// The usual span of a descent is shown from the start, so the picture seldom has to shift.
const USUAL_TOP_MM = 5;
const USUAL_BOTTOM_MM = -4;
const ZOOM_MARGIN_MM = 2;

export function depthRange(estimates, tipMm = null, zoomed = false) {
  const depths = estimates[0]?.sites.map((site) => site.depth_mm) ?? [];
  if (tipMm !== null) depths.push(tipMm);
  const ended = depths.length > 0 && estimates.every((estimate) => estimate.final);
  let top = Math.max(...depths, ended ? -Infinity : USUAL_TOP_MM);
  const bottom = Math.min(...depths, ended ? Infinity : USUAL_BOTTOM_MM);
  const entries = estimates.map((estimate) => estimate.stn_entry_mm).filter((mm) => mm !== null);
  if (zoomed && entries.length) {
    top = Math.min(top, Math.max(Math.max(...entries) + ZOOM_MARGIN_MM, tipMm ?? -Infinity));
  }
  return { topMm: Math.ceil(top * 2 + 0.4) / 2, bottomMm: Math.floor(bottom * 2 - 1) / 2 };
}

export function depthScale({ topMm, bottomMm }, height) {
  const perMm = Math.max(height - HEAD - FOOT, 1) / (topMm - bottomMm);
  const stepMm = [1, 2, 5, 10, 20].find((mm) => mm * perMm >= 26) ?? 50;
  const ticksMm = [];
  for (let mm = Math.floor(topMm / stepMm) * stepMm; mm >= bottomMm; mm -= stepMm) ticksMm.push(mm);
  return {
    top: HEAD,
    bottom: height - FOOT,
    ticksMm,
    y: (mm) => HEAD + (topMm - mm) * perMm,
    mm: (y) => topMm - (y - HEAD) / perMm,
  };
}

/** The right end of the NRMS lane. One wild site must not flatten all the others. */
export function nrmsLimit(estimates) {
  const levels = estimates.flatMap(({ sites }) => sites.map((site) => site.nrms ?? 0));
  levels.sort((a, b) => a - b);
  const high = levels[Math.floor(levels.length * 0.98)] ?? 0;
  return [4, 6, 8].find((limit) => limit >= high) ?? 12;
}

export function drawAxis(size, scale) {
  const roomy = scale.y(scale.ticksMm[1]) - scale.y(scale.ticksMm[0]) >= 31;
  const ticks = scale.ticksMm.map((mm) => [
    line(size.width - 6, scale.y(mm), size.width, scale.y(mm), "tick"),
    label(size.width - 10, scale.y(mm), signed(mm, 0), "depth-tick end middle"),
    mm === 0 && roomy && label(size.width - 8, scale.y(0) + 15, "target", "small end middle"),
  ]);
  const title = label(size.width - 8, 15, "mm", "lane-title end");
  return picture(size, "Depth in mm above the target", title, ticks);
}
