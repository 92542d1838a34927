// The scales that all tracks of a trajectory share, so that they can be compared by eye.

import { label, line, picture } from "./dom.js";
import { signed } from "./format.js";

/** Room above the plots for the lanes' titles and ticks. */
export const HEAD = 48;
const FOOT = 8;
// The usual span of a descent is shown from the start, so the picture seldom has to shift.
const USUAL_TOP_MM = 5;
const USUAL_BOTTOM_MM = -4;
const ZOOM_MARGIN_MM = 2;

export function depthRange(estimates, tipMm, zoomed = false) {
  const depths = estimates[0]?.sites.map((site) => site.depth_mm) ?? [];
  if (typeof tipMm === "number") depths.push(tipMm);
  const ended = depths.length > 0 && estimates.every((estimate) => estimate.final);
  let top = Math.max(...depths, ended ? -Infinity : USUAL_TOP_MM);
  const bottom = Math.min(...depths, ended ? Infinity : USUAL_BOTTOM_MM);
  const entries = estimates.map((estimate) => estimate.stn_entry_mm).filter((mm) => mm !== null);
  if (zoomed && entries.length) {
    top = Math.min(top, Math.max(Math.max(...entries) + ZOOM_MARGIN_MM, tipMm ?? -Infinity));
  }
  return { topMm: Math.ceil(top * 2 + 0.4) / 2, bottomMm: Math.floor(bottom * 2 - 1) / 2 };
}

export function depthScale({ topMm, bottomMm }, height, { head = HEAD, tickRoom = 26 } = {}) {
  const perMm = Math.max(height - head - FOOT, 1) / (topMm - bottomMm);
  const stepMm = [1, 2, 5, 10, 20].find((mm) => mm * perMm >= tickRoom) ?? 50;
  const ticksMm = [];
  for (let mm = Math.floor(topMm / stepMm) * stepMm; mm >= bottomMm; mm -= stepMm) ticksMm.push(mm);
  return {
    top: head,
    bottom: height - FOOT,
    ticksMm,
    y: (mm) => head + (topMm - mm) * perMm,
    mm: (y) => topMm - (y - head) / perMm,
  };
}

export const rowHeightOf = (sites, height) => Math.max(height - HEAD - FOOT, 1) / Math.max(sites.length, 1);

/** Gives each site a row of equal height, so that a plot lies level with its stacked traces. */
export function rowScale(sites, height) {
  const rowHeight = rowHeightOf(sites, height);
  const depths = sites.map((site) => site.depth_mm);
  const lastStepMm = depths.at(-2) - depths.at(-1) || 0.5;
  const edges = [...depths, depths.at(-1) - lastStepMm];
  function y(mm) {
    const found = edges.findIndex((edge) => edge <= mm);
    if (found === 0) return HEAD - ((mm - edges[0]) / lastStepMm) * rowHeight;
    const row = found < 0 ? sites.length : found;
    return HEAD + (row - (mm - edges[row]) / (edges[row - 1] - edges[row])) * rowHeight;
  }
  // The target keeps its tick, and the others give way to it and to each other.
  const wholeMm = [];
  for (let mm = Math.floor(edges[0]); mm >= edges.at(-1); mm--) wholeMm.push(mm);
  const ticksMm = [];
  for (const mm of wholeMm.toSorted((a, b) => Math.abs(a) - Math.abs(b))) {
    if (ticksMm.every((other) => Math.abs(y(other) - y(mm)) >= 26)) ticksMm.push(mm);
  }
  return { top: HEAD, bottom: height - FOOT, ticksMm: ticksMm.sort((a, b) => b - a), y };
}

/** The greatest of some values, but for the wildest twentieth, which is at least one of three or more. */
function tameMost(values) {
  const falling = values.toSorted((a, b) => b - a);
  return falling[values.length < 3 ? 0 : Math.ceil(values.length / 20)] ?? 0;
}

function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  const step = [1, 1.5, 2, 3, 4, 6, 8].find((round) => round * decade >= value) ?? 10;
  return Number((step * decade).toPrecision(2));
}

/** A round value that fills a lane, given each track's values. One wild site must not flatten all the others. */
export function fullScale(tracks) {
  const tops = tracks.map((values) => Math.min(Math.max(0, ...values), 1.5 * tameMost(values)));
  return Math.max(...tops) > 0 ? roundUp(Math.max(...tops)) : 1;
}

/** Round ends for a lane of lines, which leave out each line's wildest values on either side. */
export function tameRange(lines) {
  const high = Math.max(...lines.map(tameMost));
  const low = -Math.max(...lines.map((values) => tameMost(values.map((value) => -value))));
  const perUnit = high - low < 1 ? 10 : 1;
  const from = Math.floor(low * perUnit);
  return [from / perUnit, Math.max(Math.ceil(high * perUnit), from + 1) / perUnit];
}

/** The right end of the NRMS lane. It has few steps, so that it seldom shifts. */
export function nrmsLimit(estimates) {
  const high = Math.max(...estimates.map(({ sites }) => tameMost(sites.flatMap(({ nrms }) => nrms ?? []))));
  return [4, 6, 8].find((limit) => limit >= high) ?? 12;
}

export function drawAxis(size, scale) {
  const ticks = scale.ticksMm.map((mm) => [
    line(size.width - 6, scale.y(mm), size.width, scale.y(mm), "tick"),
    mm === 0
      ? label(size.width - 7, scale.y(0), "target", "small end middle")
      : label(size.width - 10, scale.y(mm), signed(mm, 0), "depth-tick end middle"),
  ]);
  const title = [label(size.width - 4, 12, "Depth", "lane-title end"), label(size.width - 4, 27, "mm", "small end")];
  return picture(size, "Depth in mm above the target", title, ticks);
}
