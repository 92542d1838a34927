// @ts-check
// A lead to scale beside its track, with the test stimulations at their heights.

import { label, line, picture, rect, svg } from "./dom.js";
import { signed } from "./format.js";
import { trackFrame } from "./lanes.js";
import { depthScale, drawAxis } from "./scales.js";
import { drawTrack } from "./track.js";

/** @import { Estimate, PlacedLead, Range, Scale, Size } from "./types.js" */

const AXIS_WIDTH = 48;
/** The table beside the picture ranks the field potentials' beta, so the picture shows that too. */
const LANES = ["nrms", "micro_beta", "macro_beta", "envelope_db"];
/** The room for the lead and its labels. */
const LEAD_WIDTH = 200;
/** The leads' diameters differ by under 0.1 mm. */
const DIAMETER_MM = 1.3;

/** The depths that hold the lead, the STN and the stimulations. @param {Estimate} estimate @param {PlacedLead} lead */
export function leadRange({ sites, annotations, stn_entry_mm }, { tip_mm, levels }) {
  const tested = annotations.map(({ macro_depth_mm }) => macro_depth_mm);
  const marks = [
    tip_mm,
    levels.at(-1)?.top_mm,
    stn_entry_mm ?? sites[0]?.depth_mm,
    sites.at(-1)?.depth_mm,
    0,
    ...tested,
  ];
  const depths = marks.filter((mm) => typeof mm === "number");
  return {
    topMm: Math.ceil(Math.max(...depths) + 1.5),
    bottomMm: Math.floor(Math.min(...depths) - 1),
  };
}

/** @param {PlacedLead} lead @param {Scale} scale @param {number} x @param {number} width */
function drawLead({ tip_mm, levels }, scale, x, width) {
  if (tip_mm === null) return null;
  const [tipY, edgeY] = [scale.y(tip_mm), scale.y(levels[0].bottom_mm)];
  const round = Math.min(width / 2, tipY - edgeY);
  const shaft = `M${x} ${scale.top}V${tipY - round}a${width / 2} ${round} 0 0 0 ${width} 0V${scale.top}`;
  const contacts = levels.map(({ contacts: names, bottom_mm, top_mm }) => {
    const [top, height, part] = [
      scale.y(top_mm),
      scale.y(bottom_mm) - scale.y(top_mm),
      width / names.length,
    ];
    return [
      names.map((_, i) => rect(x + i * part, top, part, height, "contact")),
      label(x + width + 8, top + height / 2, names.join(" "), "lane-title middle"),
    ];
  });
  const points =
    tipY - edgeY < 1
      ? [[edgeY + 13, `edge and tip ${signed(tip_mm)}`]]
      : [
          [edgeY + 4, `edge ${signed(levels[0].bottom_mm)}`],
          [Math.max(tipY + 4, edgeY + 19), `tip ${signed(tip_mm)}`],
        ];
  const texts = points.map(([y, text]) => label(x + width + 8, y, text, "lead-point"));
  return svg(
    "g",
    { class: "placed-lead" },
    svg("path", { d: shaft, class: "shaft" }),
    contacts,
    texts,
  );
}

/** The frame of the track beside a lead. @param {Estimate} estimate @param {Size} size @param {Range} range */
export function leadFrame(estimate, { width, height }, range) {
  const size = { width: Math.max(width - AXIS_WIDTH - LEAD_WIDTH, 1), height };
  return trackFrame([estimate], LANES, size, depthScale(range, height));
}

/** @param {Estimate} estimate @param {PlacedLead} lead @param {Size} size @param {Range} range */
export function drawLeadBesideTrack(estimate, lead, size, range) {
  const frame = leadFrame(estimate, size, range);
  const { scale, size: trackSize } = frame;
  const track = drawTrack(estimate, frame);
  const axis = drawAxis({ width: AXIS_WIDTH, height: size.height }, scale);
  const nested = [axis, track].map((inner, i) => {
    const [x, width] = i ? [AXIS_WIDTH, trackSize.width] : [0, AXIS_WIDTH];
    for (const [name, value] of Object.entries({ x, width, height: size.height }))
      inner.setAttribute(name, value);
    return inner;
  });
  const left = AXIS_WIDTH + trackSize.width;
  const width = Math.min(scale.y(0) - scale.y(DIAMETER_MM), 44);
  const tests = estimate.annotations.map(
    ({ macro_depth_mm: mm }) =>
      typeof mm === "number" &&
      line(left - 12, scale.y(mm), left + 16 + width, scale.y(mm), "tested"),
  );
  return picture(
    size,
    `A lead beside ${estimate.electrode}`,
    nested,
    drawLead(lead, scale, left + 16, width),
    tests,
  );
}
