// @ts-check
// The lanes that show one number of each site as a bar, such as the level or the spike rate.

import { line, svg } from "./dom.js";

/** @import { PlacedLane, Scale } from "./types.js" */

/** @param {PlacedLane} lane @param {number} value */
export const barWidth = ({ width, limit }, value) => width * Math.min(value / (limit || 1), 1);

/**
 * One path for each style, which draws far faster than a shape for each site. A bar that runs off
 * the scale ends in an arrowhead.
 * @param {{ value: number, style: string, top: number, bottom: number }[]} bars @param {PlacedLane} lane
 */
export function drawBars(bars, lane) {
  /** @type {Record<string, string>} */
  const paths = {};
  let arrowheads = "";
  for (const { value, style, top, bottom } of bars) {
    const height = bottom - top > 4 ? bottom - top - 1 : bottom - top;
    const box = `h${barWidth(lane, value).toFixed(1)}v${height.toFixed(1)}H${lane.x.toFixed(1)}z`;
    paths[style] = `${paths[style] ?? ""}M${lane.x.toFixed(1)} ${top.toFixed(1)}${box}`;
    if (value > (lane.limit ?? Infinity))
      arrowheads += `M${lane.x + lane.width - 3} ${top + height / 2 - 5}l8 5l-8 5z`;
  }
  return [
    Object.entries(paths).map(([style, d]) => svg("path", { d, class: style })),
    arrowheads && svg("path", { d: arrowheads, class: "off-scale" }),
  ];
}

/** @param {PlacedLane} lane @returns {[number, string][]} */
export const barTicks = ({ limit }) => [
  [0, "0"],
  [1, `${limit}`],
];

/** The line of the level's quiet baseline. @param {PlacedLane} lane @param {Scale} scale */
export function drawBaseline(lane, scale) {
  const x = lane.x + barWidth(lane, 1);
  return line(x, scale.top, x, scale.bottom, "baseline");
}
