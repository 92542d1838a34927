// @ts-check
// A track's changes of tissue, the stretches between them, and the names that the team gave them.

import { hasBorders, teamNamesRegions } from "./aims.js";
import { label, line, rect, svg } from "./dom.js";
import { clamp, signed } from "./format.js";

/** @import { Estimate, Scale, Site } from "./types.js" */
/** @typedef {{ site: Site, top: number, bottom: number }} Row */

/** The number of colours and shapes that stretches take in turn. */
const STYLES = 5;
const LINE_HEIGHT = 15;
/** The width of an average letter of a region's name. */
const LETTER_WIDTH = 8.5;

/** The index of the stretch that a depth lies in, from 0. @param {Estimate} estimate @param {number} depthMm */
export const stretchAt = ({ changes }, depthMm) =>
  changes.filter((change) => change.depth_mm >= depthMm).length;

/** The class that gives a site its colour and shape: its region, or on the way to another target its stretch. @param {Estimate} estimate @param {Site} site */
export function styleOf(estimate, site) {
  if (!teamNamesRegions(estimate.target) || !site.region) return site.region;
  return `stretch-${stretchAt(estimate, site.depth_mm) % STYLES}`;
}

/** A stretch's figures, in as many lines as its height has room for. @param {Estimate["stretches"][number]} stretch @param {number} height */
function figuresOf({ nrms, spike_rate_hz, interval_cv }, height) {
  const nrmsText = `NRMS ${nrms.toFixed(1)}`;
  const rate = `${spike_rate_hz.toFixed(0)}/s`;
  const firing = interval_cv === null ? rate : `${rate}, CV ${interval_cv.toFixed(1)}`;
  if (height >= 2 * LINE_HEIGHT) return [nrmsText, firing];
  return height >= LINE_HEIGHT - 3 ? [`${nrms.toFixed(1)}×, ${rate}`] : [];
}

/** The main picture of another target: a block for each stretch, with its figures. @param {Estimate} estimate @param {Row[]} rows @param {number} x @param {number} width */
export function drawStretches(estimate, rows, x, width) {
  return estimate.stretches.map((stretch, index) => {
    const stretchRows = rows.filter(
      ({ site }) => site.region && stretchAt(estimate, site.depth_mm) === index,
    );
    if (!stretchRows.length) return null;
    const [top, bottom] = [stretchRows[0].top, stretchRows[stretchRows.length - 1].bottom];
    const texts = figuresOf(stretch, bottom - top);
    if (texts.length) texts[0] = `${index + 1}: ${texts[0]}`;
    const firstY = (top + bottom - (texts.length - 1) * LINE_HEIGHT) / 2;
    // Row by row, so that depths with no usable site stay blank.
    const block = stretchRows
      .map((row) => `M${x} ${row.top}h${width}V${row.bottom}H${x}z`)
      .join("");
    return svg(
      "g",
      { class: `stretch stretch-${index % STYLES}` },
      svg("title", {}, `Stretch ${index + 1}: ${estimate.stretch_texts[index]}`),
      svg("path", { d: block }),
      texts.map((text, i) =>
        label(x + width / 2, firstY + i * LINE_HEIGHT, text, "small centre middle"),
      ),
    );
  });
}

/** @param {Estimate} estimate @param {Scale} scale @param {number} width */
export function drawTeamRegions({ regions }, scale, width) {
  const y = (/** @type {number} */ mm) => clamp(scale.y(mm), scale.top, scale.bottom);
  return regions.map(({ name, top_mm, bottom_mm, end }) => {
    const [top, bottom] = [y(top_mm), y(bottom_mm)];
    const [x, middle] = [width / 2, (top + bottom) / 2];
    const isUpright = width >= name.length * LETTER_WIDTH + 4;
    const letters = Math.floor((isUpright ? width : bottom - top) / LETTER_WIDTH);
    const shortened = name.length > letters ? `${name.slice(0, Math.max(letters - 1, 1))}.` : name;
    const text = label(x, middle, shortened, "centre middle");
    if (!isUpright) text.setAttribute("transform", `rotate(-90 ${x} ${middle})`);
    return svg(
      "g",
      { class: `team-region end-${end}` },
      svg("title", {}, `The team's ${name}, ${signed(top_mm)} to ${signed(bottom_mm)} mm`),
      rect(0, top, width, bottom - top, ""),
      bottom - top >= 12 && text,
    );
  });
}

/**
 * Beside the STN's borders a change is a short, thin line. For another target it is drawn as a border is.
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
    if (hasBorders(estimate.target)) {
      const arrow = `M${left} ${at - 5}l7 5l-7 5z`;
      const parts = [line(left, at, right, at, ""), svg("path", { d: arrow })];
      return svg("g", { class: "change quiet" }, svg("title", {}, hint), parts);
    }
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
