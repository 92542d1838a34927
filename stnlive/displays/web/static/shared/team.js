// @ts-check
// The team's annotations on a track: their borders beside ours, and a letter for each of the rest.

import { html, label, line, svg } from "./dom.js";
import { withMinus } from "./format.js";
import { actingDepthMm, isOffered, kindOf } from "./kinds.js";
import { BORDERS } from "./vocabulary.js";

/** @import { Estimate, Scale } from "./types.js" */

const RADIUS = 9;

/**
 * A stimulation stands at its macro contact, and nowhere while that is not known.
 * @param {Estimate} estimate @param {Scale} scale
 * @param {{ left: number, right: number, lettersFrom: number }} extent
 */
export function drawTeamMarks({ annotations, target }, scale, { left, right, lettersFrom }) {
  /** @type {{ x: number, y: number }[]} */
  const taken = [];
  return annotations.map((annotation) => {
    const { name: kind, title, letter } = kindOf(annotation.kind);
    const depthMm = actingDepthMm(annotation);
    const y = typeof depthMm === "number" ? scale.y(depthMm) : NaN;
    const isInView = y >= scale.top && y <= scale.bottom;
    // A border that was marked before the target was corrected means nothing on this track.
    if (!isInView || !isOffered(kindOf(kind), target)) return null;
    if (BORDERS.some((border) => border.kind === kind)) {
      const ends = `M${left} ${y - 7}l10 7l-10 7zM${right} ${y - 7}l-10 7l10 7z`;
      return svg(
        "g",
        { class: `team-border ${kind}` },
        svg("title", {}, title),
        line(left, y, right, y, ""),
        svg("path", { d: ends }),
      );
    }
    if (!letter) return null;
    const beside = taken.filter((other) => Math.abs(other.y - y) < 2 * RADIUS);
    let x = lettersFrom;
    while (beside.some((other) => other.x === x)) x += 2 * RADIUS;
    // The list of annotations has those for which the track is too narrow.
    if (x + RADIUS > right) return null;
    taken.push({ x, y });
    const parts = [
      svg("title", {}, title),
      svg("circle", { cx: x, cy: y, r: RADIUS }),
      label(x, y, letter, "centre middle"),
    ];
    return svg("g", { class: `team-mark ${kind}` }, parts);
  });
}

/** @param {{ team: string[] }} wording */
export function drawTeamBorders({ team }) {
  const names = BORDERS.map((border) => border.short_name);
  const parts = team
    .map((text, i) => (/\d/.test(text) ? `${names[i]}\u00a0${withMinus(text)}` : text))
    .filter(Boolean);
  return parts.length > 0 && html("p", { class: "team" }, `Team: ${parts.join(", ")}`);
}
