// @ts-check
// A track's changes of tissue, the stretches between them, and the names that the team gave them.

import { teamNamesRegions } from "./aims.js";
import { drawBars } from "./bars.js";
import { label, line, rect, svg } from "./dom.js";
import { clamp, signed } from "./format.js";
import { labelIn, LINE, textWidth } from "./text.js";

/** @import { Estimate, PlacedLane, Row, Scale, Site } from "./types.js" */

/** The number of colours and shapes that stretches take in turn. */
const STYLES = 5;

/** The index of the stretch that a depth lies in, from 0. @param {Estimate} estimate @param {number} depthMm */
export const stretchAt = ({ changes }, depthMm) =>
  changes.filter((change) => change.depth_mm >= depthMm).length;

/** The class that gives a site its colour and shape: its region, or on the way to another target its stretch. @param {Estimate} estimate @param {Site} site */
export function styleOf(estimate, site) {
  if (!teamNamesRegions(estimate.target) || !site.region || estimate.blind) return site.region;
  return `stretch-${stretchAt(estimate, site.depth_mm) % STYLES}`;
}

/** A stretch's number, and as many of its figures as its block has room for. @param {Estimate["stretches"][number]} stretch @param {number} number @param {number} width @param {number} height */
function figuresOf({ nrms, spike_rate_hz }, number, width, height) {
  const lines = [`${number}: NRMS ${nrms.toFixed(1)}`, `${spike_rate_hz.toFixed(0)} spikes/s`];
  const hasWidth = lines.every((text) => textWidth(text) <= width);
  return (hasWidth ? lines : [`${number}`]).slice(0, Math.floor(height / LINE));
}

/** The main picture of another target: a block for each stretch, with its figures. @param {Estimate} estimate @param {Row[]} rows @param {number} x @param {number} width */
export function drawStretches(estimate, rows, x, width) {
  return estimate.stretches.map((stretch, index) => {
    const stretchRows = rows.filter(
      ({ site }) => site.region && stretchAt(estimate, site.depth_mm) === index,
    );
    if (!stretchRows.length) return null;
    const [top, bottom] = [stretchRows[0].top, stretchRows[stretchRows.length - 1].bottom];
    const texts = figuresOf(stretch, index + 1, width, bottom - top);
    const firstY = (top + bottom - (texts.length - 1) * LINE) / 2;
    // Row by row, so that depths with no usable site stay blank.
    const block = stretchRows
      .map((row) => `M${x} ${row.top}h${width}V${row.bottom}H${x}z`)
      .join("");
    return svg(
      "g",
      { class: `stretch stretch-${index % STYLES}` },
      svg("title", {}, `Stretch ${index + 1}: ${estimate.stretch_texts[index]}`),
      svg("path", { d: block }),
      texts.map((text, i) => label(x + width / 2, firstY + i * LINE, text, "small centre middle")),
    );
  });
}

/** @param {Estimate} estimate @param {Scale} scale @param {number} width */
export function drawTeamRegions({ regions }, scale, width) {
  const y = (/** @type {number} */ mm) => clamp(scale.y(mm), scale.top, scale.bottom);
  return regions.map(({ name, top_mm, bottom_mm, end }) => {
    const [top, bottom] = [y(top_mm), y(bottom_mm)];
    const box = { x: 0, width, top, bottom };
    const text = labelIn(name, box, "") ?? labelIn(`${name.slice(0, 3)}.`, box, "");
    return svg(
      "g",
      { class: `team-region end-${end}` },
      svg("title", {}, `The team's ${name}, ${signed(top_mm)} to ${signed(bottom_mm)} mm`),
      rect(0, top, width, bottom - top, ""),
      text,
    );
  });
}

/**
 * On the way to another target than the STN, a change is drawn as a border is.
 * @param {Estimate} estimate @param {Scale} scale
 * @param {{ left: number, right: number, shaded: [from: number, to: number] }} extent
 */
export function drawChanges(estimate, scale, { left, right, shaded }) {
  const y = (/** @type {number} */ mm) => clamp(scale.y(mm), scale.top, scale.bottom);
  return estimate.changes.map(({ depth_mm, interval, strength }, index) => {
    const at = scale.y(depth_mm);
    if (at < scale.top || at > scale.bottom) return null;
    const below = estimate.stretch_texts[index + 1];
    const hint = `Change of tissue at ${signed(depth_mm)} mm, ${strength} SD, to ${below}`;
    const top = y(interval.top_mm);
    return svg(
      "g",
      { class: `change main${estimate.final ? "" : " provisional"}` },
      svg("title", {}, hint),
      rect(shaded[0], top, shaded[1] - shaded[0], y(interval.bottom_mm) - top, "interval"),
      line(left, at, right, at, "halo"),
      line(left, at, right, at, "edge"),
    );
  });
}

/** A bar at each change, as long as the change is strong. @param {Estimate} estimate @param {PlacedLane} lane @param {Scale} scale */
export function drawChangeStrengths({ changes }, lane, scale) {
  const inView = changes.filter(({ depth_mm }) => scale.y(depth_mm) >= scale.top);
  const bars = inView.map(({ depth_mm, strength }) => {
    const top = scale.y(depth_mm);
    return { value: strength, style: "change-strength", top, bottom: top + 9 };
  });
  return drawBars(bars, lane);
}
