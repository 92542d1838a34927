// @ts-check
// A diagram of the Ben-gun. Medial and lateral swap over between the sides.

import { label, picture, svg } from "../shared/dom.js";
import { HOLES, holeOffset } from "./holes.js";

const SIZE = { width: 190, height: 130 };
const PER_MM = 16;

/**
 * @param {{ side: string | null, ben_gun: string | null }} setup
 * @param {(string | null | undefined)[]} used The hole of each track. Tracks are numbered from 1.
 */
export function drawBenGun({ side, ben_gun }, used) {
  const [x, y] = [SIZE.width / 2, SIZE.height / 2];
  const holes = new Set([
    ...HOLES[ben_gun ?? "+"],
    ...used.filter((hole) => typeof hole === "string"),
  ]);
  const circles = [...holes].map((hole) => {
    const { rightMm, frontMm } = holeOffset(hole, side);
    const [cx, cy] = [x + rightMm * PER_MM, y - frontMm * PER_MM];
    const numbers = used
      .flatMap((usedHole, index) => (usedHole === hole ? [index + 1] : []))
      .join(",");
    const parts = [
      svg("title", {}, hole),
      svg("circle", { cx, cy, r: 13 }),
      label(cx, cy, numbers, "centre middle"),
    ];
    return svg("g", { class: `hole ${hole}${numbers ? " used" : ""}` }, parts);
  });
  const [left, right] = side === "left" ? ["lateral", "medial"] : ["medial", "lateral"];
  return picture(
    SIZE,
    `Ben-gun from above, ${side ? `${side} side` : "side not set"}`,
    circles,
    label(x, 12, "anterior", "small centre"),
    label(x, SIZE.height - 2, side ? "posterior" : "side not set", "small centre"),
    label(x - 49, y, left, "small end middle"),
    label(x + 49, y, right, "small middle"),
  );
}
