// @ts-check
// A track as one trace for each site, from the top down and on one scale, with the borders across it.

import { hasBorders } from "./aims.js";
import { label, line, picture, rect, svg } from "./dom.js";
import { clamp, signed } from "./format.js";
import { actingDepthMm, isOffered, kindOf } from "./kinds.js";
import { styleOf } from "./stretches.js";
import { LINE, wrapped } from "./text.js";
import { BORDERS } from "./vocabulary.js";

/** @import { Estimate, Site, Trace } from "./types.js" */

const LEAST_ROW = 26;
/** The room above the first row, for a label that stands on its upper edge. */
const HEAD = 10;
const LEFT = 56;

/** The typical length of a site, which is the width of every row. @param {Record<number, Trace | null>} traces */
export function stackSeconds(traces) {
  const lengths = Object.values(traces)
    .map((trace) => trace?.seconds ?? 0)
    .sort((a, b) => a - b);
  return Math.ceil(lengths[Math.floor(0.75 * lengths.length)] - 0.05) || 1;
}

/** @param {Trace} trace @param {number} width @param {number} limitUv @param {number} seconds @param {number} rowHeight */
function drawOutline(
  { low_uv, high_uv, used, seconds: traceSeconds },
  width,
  limitUv,
  seconds,
  rowHeight,
) {
  const step = (width * traceSeconds) / seconds / used.length;
  const y = (/** @type {number} */ uv) =>
    (-0.46 * rowHeight * clamp(uv / limitUv, -1, 1)).toFixed(1);
  const strokes = used
    .slice(0, width / step)
    .map((_, i) => `M${((i + 0.5) * step).toFixed(1)} ${y(high_uv[i])}V${y(low_uv[i])}`);
  return [true, false].map((kept) =>
    svg("path", {
      d: strokes.filter((_, i) => used[i] === kept).join(""),
      class: kept ? "outline" : "outline dropped",
      "stroke-width": step,
    }),
  );
}

/** @param {Estimate} estimate @param {number} width @param {number} top @param {number} rowHeight */
function drawAcross(estimate, width, top, rowHeight) {
  /** The row of the first site at or below a depth. */
  const rowOf = (/** @type {number} */ mm) =>
    estimate.sites.filter((site) => site.depth_mm > mm + 0.001).length;
  /** @type {Map<number, [text: string, style: string][]>} */
  const byRow = new Map();
  /** @param {number} mm @param {string} text @param {string} style */
  const note = (mm, text, style) =>
    byRow.set(rowOf(mm), [...(byRow.get(rowOf(mm)) ?? []), [text, style]]);
  for (const { kind, name } of BORDERS) {
    const mm = estimate[`${kind}_mm`];
    const noDlor = kind === "dlor_exit" && mm === estimate.stn_entry_mm;
    if (mm !== null && !noDlor) note(mm, name, "ours");
  }
  if (!hasBorders(estimate.target)) {
    estimate.changes.forEach(({ depth_mm }, i) => note(depth_mm, `Change ${i + 1}`, "ours"));
  }
  for (const { name, top_mm, bottom_mm, end } of hasBorders(estimate.target)
    ? []
    : estimate.regions) {
    note(top_mm, name, "theirs");
    if (end === "marked") note(bottom_mm, `End of ${name}`, "theirs");
  }
  for (const annotation of estimate.annotations) {
    const kind = kindOf(annotation.kind);
    // The regions were named above.
    if (kind.depth === "range" || !isOffered(kind, estimate.target)) continue;
    const mm = actingDepthMm(annotation);
    if (typeof mm === "number") note(mm, annotation.title ?? kind.title, "theirs");
  }
  // The labels keep clear of the depths at the left, and of each other.
  let lastY = -Infinity;
  const rows = [...byRow].sort(([a], [b]) => a - b);
  const lines = rows.map(([row, [[, style]]]) => {
    const y = top + row * rowHeight;
    return line(LEFT - 8, y, width, y, `across-line ${style}`);
  });
  const labels = rows.map(([row, notes]) => {
    const texts = notes.flatMap(([text, style]) =>
      wrapped(text, width - LEFT - 3).map((words) => {
        lastY = Math.max(top + row * rowHeight + 4, lastY + LINE);
        return label(width - 3, lastY, words, `border-name end ${style}`);
      }),
    );
    return svg("g", { class: "across" }, texts);
  });
  return [lines, labels];
}

/** A row is far lower than a single trace, so it needs more gain. The tallest spikes are cut off. @param {number} singleUv @param {number} gain */
const rowLimitUv = (singleUv, gain) => Number((singleUv / 2 / gain).toPrecision(2));

/** The scale of every row, in words. @param {{ gain?: number, limitUv: number, seconds: number }} frame @param {string} unit */
export const stackScale = ({ gain = 1, limitUv, seconds }, unit) =>
  `Each row: ±${rowLimitUv(limitUv, gain)} ${unit}, ${seconds} s`;

/**
 * @param {Estimate} estimate
 * @param {Record<number, Trace | null>} traces By site index.
 * @param {{ width: number, height?: number, rows?: { top: number, height: number }, gain?: number, limitUv: number, seconds: number, picked: Site | null, onPick: (site: Site) => void }} frame
 */
export function drawStack(
  estimate,
  traces,
  { width, height = 0, rows: given, gain = 1, limitUv: singleUv, seconds, picked, onPick },
) {
  const limitUv = rowLimitUv(singleUv, gain);
  const filling = (height - HEAD - 1) / (estimate.sites.length + 0.5);
  const { top, height: rowHeight } = given ?? {
    top: HEAD,
    height: clamp(filling, LEAST_ROW, Math.max(LEAST_ROW, height / 3)),
  };
  const rowsPerLabel = Math.ceil(LINE / rowHeight);
  const rows = estimate.sites.map((site, row) => {
    const trace = traces[site.index];
    const element = svg(
      "g",
      {
        class: `row ${styleOf(estimate, site) ?? ""}`,
        "data-depth-mm": site.depth_mm,
        transform: `translate(0 ${top + (row + 0.5) * rowHeight})`,
      },
      rect(0, -rowHeight / 2, width, rowHeight, site === picked ? "chosen-row" : "any-row"),
      rect(LEFT - 8, -rowHeight / 2, 5, rowHeight, "side-band"),
      row % rowsPerLabel === 0 && label(LEFT - 11, 0, signed(site.depth_mm), "small end middle"),
      trace?.used.length &&
        svg(
          "g",
          { transform: `translate(${LEFT} 0)` },
          drawOutline(trace, width - LEFT, limitUv, seconds, rowHeight),
        ),
    );
    element.addEventListener("click", () => onPick(site));
    return element;
  });
  const size = { width, height: given ? height - 1 : top + (rows.length + 0.5) * rowHeight };
  return picture(
    size,
    `${estimate.electrode}: a trace for each site`,
    rows,
    drawAcross(estimate, width, top, rowHeight),
  );
}
