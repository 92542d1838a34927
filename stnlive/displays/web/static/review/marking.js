// @ts-check
// How a rater's clicks and answers change a track's marks. The server judges the result.

import { signed } from "../shared/format.js";
import { BORDERS } from "../shared/vocabulary.js";

/** @import { Estimate, Mark, MarkingTool } from "../shared/types.js" */

export const NO_STN = "no STN";
export const CANNOT_TELL = "cannot tell";
const REGION = "region";
const UNNAMED = "Unnamed";

const rank = (/** @type {Mark} */ { kind }) => BORDERS.findIndex((border) => border.kind === kind);

/** Returns the marks with one more, in place of any that it contradicts. @param {Mark[]} marks @param {Mark} added */
export function withMark(marks, added) {
  const isReplaced = (/** @type {Mark} */ old) => {
    if (added.answer === NO_STN || old.answer === NO_STN) return true;
    if (old.kind !== added.kind) return false;
    const isOtherRegion = old.kind === REGION && old.depth_mm !== added.depth_mm;
    return !isOtherRegion || old.depth_mm === null || added.depth_mm === null;
  };
  return [...marks.filter((old) => !isReplaced(old)), added].sort(
    (a, b) => rank(a) - rank(b) || (b.depth_mm ?? 0) - (a.depth_mm ?? 0),
  );
}

/** @param {MarkingTool} markingTool @param {number} depthMm @returns {Mark} */
export const markAt = ({ kind, region }, depthMm) => ({
  kind,
  depth_mm: depthMm,
  answer: region ?? "",
});

/** @param {Mark} mark @param {MarkingTool} markingTool */
export const isMadeWith = ({ kind, answer }, markingTool) =>
  kind === markingTool.kind && (kind !== REGION || answer === markingTool.region);

/** The border that is marked next without asking, if any is left. @param {Mark[]} marks @returns {MarkingTool | null} */
export function nextBorder(marks) {
  if (marks.some(({ answer }) => answer === NO_STN)) return null;
  const left = BORDERS.find(({ kind }) => !marks.some((mark) => mark.kind === kind));
  return left ? { kind: left.kind } : null;
}

/** @param {Mark} mark */
export const valueOf = ({ depth_mm, answer }) => (depth_mm === null ? answer : signed(depth_mm));

/** Returns a track with a rater's marks where the pictures look for the team's. @param {Estimate} estimate @param {Mark[]} marks @returns {Estimate} */
export function withMarksDrawn(estimate, marks) {
  const annotations = marks.flatMap(({ kind, depth_mm }) => {
    const name = BORDERS.find((border) => border.kind === kind)?.name;
    return name ? [{ kind, depth_mm, title: `Your ${name}` }] : [];
  });
  const tops = marks.flatMap(({ kind, depth_mm, answer }) =>
    kind === REGION && depth_mm !== null ? [{ name: answer, top_mm: depth_mm }] : [],
  );
  const deepestMm = estimate.sites.at(-1)?.depth_mm ?? 0;
  const regions = tops.flatMap((region, index) => {
    const next = tops[index + 1];
    const end = !next ? "open" : next.name === UNNAMED ? "marked" : "next";
    const drawn = { ...region, bottom_mm: next?.top_mm ?? deepestMm, annotation_id: "", end };
    return region.name === UNNAMED ? [] : [drawn];
  });
  return { ...estimate, annotations, regions };
}
