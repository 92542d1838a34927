// A shape for each region and each kind of trouble, so that colour is never the only cue.

import { svg } from "./dom.js";
import { REGIONS } from "./vocabulary.js";

const SHAPES = {
  before: "M-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0z",
  dlor: "M0-6L6 4.5H-6z",
  vmnr: "M-4.2-4.2h8.4v8.4h-8.4z",
  after: "M0-5.5L5.5 0L0 5.5L-5.5 0z",
  snr: "M-2-6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
  possible: "M0-5.5L5 4H-5z",
  unsure: "M-4-4h8v8h-8z",
  partial: "M-4 0h8",
  unusable: "M-4-4l8 8M4-4l-8 8",
  ascent: "M-4 3l4-6l4 6",
  excluded: "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0M-3 3l6-6",
  gap: "M0-6v7M0 4v2.5",
};
Object.keys(REGIONS).forEach((region, i) => (SHAPES[`stretch-${i}`] = SHAPES[region]));
SHAPES.outside = SHAPES.before;
export const TROUBLES = { partial: "Part left out", unusable: "Unusable", gap: "Signal missing", ascent: "On the way up", excluded: "Team left out" };

export function mark(kind, x, y) {
  const classes = `mark ${kind}${kind in TROUBLES ? " trouble" : ""}`;
  return svg("path", { d: SHAPES[kind], transform: `translate(${x} ${y})`, class: classes });
}

export function troubleOf(site) {
  if (site.flags.includes("excluded") || site.flags.includes("stimulation_phase")) return "excluded";
  if (site.flags.includes("ascent")) return "ascent";
  if (site.quality === "unusable") return "unusable";
  if (site.flags.includes("gap")) return "gap";
  return site.quality === "partial" || site.flags.length ? "partial" : null;
}
