// @ts-check
// The lane of unsorted spike rates.

import { label, rect, svg } from "./dom.js";

/** @import { Scale, Site } from "./types.js" */

/** One scale for every track. A busy SNr reaches it. */
const LIMIT_HZ = 150;

/** @param {{ site: Site, top: number, bottom: number }[]} rows @param {{ x: number, width: number }} lane @param {Scale} scale */
export function drawSpikeRates(rows, { x, width }, scale) {
  const bars = rows.map(({ site, top, bottom }) => rect(x, top, width * Math.min((site.spike_rate_hz ?? 0) / LIMIT_HZ, 1), bottom - top, "rate"));
  return svg(
    "g",
    {},
    svg("title", {}, `Unsorted spikes a second, 0 to ${LIMIT_HZ}`),
    label(x + width / 2, 15, width > 60 ? "spikes/s" : width > 30 ? "spk" : "s", "lane-title centre"),
    width > 50 && label(x + width / 2, scale.top - 6, "unsorted", "small centre"),
    bars,
  );
}
