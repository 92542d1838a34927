// @ts-check
// A lane that shows one number of each site as a bar, such as the rate of unsorted spikes.

import { label, rect, svg } from "./dom.js";

/** @import { Lane, Scale } from "./types.js" */

/**
 * @param {{ site: Record<string, number | null>, top: number, bottom: number }[]} rows
 * @param {Lane & { x: number, width: number, limit: number }} lane
 * @param {Scale} scale
 */
export function drawBars(rows, lane, scale) {
  const { x, width, limit } = lane;
  const bars = rows.map(({ site, top, bottom }) => {
    const share = Math.min((site[lane.field] ?? 0) / limit, 1);
    return rect(x, top, width * share, bottom - top, "rate");
  });
  const [wide, narrow, narrowest] = lane.titles;
  const title = width > 60 ? wide : width > 30 ? narrow : narrowest;
  return svg(
    "g",
    {},
    svg("title", {}, `${lane.hint}, 0 to ${limit}`),
    label(x + width / 2, 15, title, "lane-title centre"),
    width > 50 && label(x + width / 2, scale.top - 6, lane.caption, "small centre"),
    bars,
  );
}
