// @ts-check
// The Ben-gun's holes, as seen from above with the patient's nose at the top.

/** @type {Record<string, string[]>} */
export const HOLES = {
  "+": ["central", "anterior", "posterior", "medial", "lateral"],
  x: ["central", "anteromedial", "anterolateral", "posteromedial", "posterolateral"],
};
const SPACING_MM = 2;

/**
 * Returns a hole's offset from the central one, towards the patient's right and front.
 * @param {string} hole @param {string | null} side
 */
export function holeOffset(hole, side) {
  const front = Number(hole.startsWith("anter")) - Number(hole.startsWith("poster"));
  const outward = Number(hole.endsWith("lateral")) - Number(hole.endsWith("medial"));
  const unitMm = front && outward ? SPACING_MM / Math.SQRT2 : SPACING_MM;
  return { rightMm: (side === "left" ? -outward : outward) * unitMm + 0, frontMm: front * unitMm };
}
