// The depth-by-frequency map of the envelope's power.

import { label, line, svg } from "./dom.js";
import { clamp } from "./format.js";
import { BETA_HZ, ENVELOPE_HZ } from "./vocabulary.js";

export const LOW_DB = -2;
export const HIGH_DB = 10;
// Viridis: lightness rises steadily, so it reads in grey and with any colour vision.
export const COLOURS = [
  "#440154", "#482173", "#433e85", "#38588c", "#2d708e", "#25858e",
  "#1e9b8a", "#2ab07f", "#52c569", "#86d549", "#c2df23", "#fde725",
];
/** Hides the hairlines that rounding leaves between cells. */
const OVERLAP = 0.5;

/** Bands are drawn equally wide, which gives beta a third of the lane. */
function across(hz) {
  const above = ENVELOPE_HZ.findIndex((centre) => centre >= hz);
  const past = (ENVELOPE_HZ[above] - hz) / (ENVELOPE_HZ[above] - ENVELOPE_HZ[above - 1]);
  return (above - past + 0.5) / ENVELOPE_HZ.length;
}

export function drawEnvelope(rows, lane) {
  const width = lane.width / ENVELOPE_HZ.length;
  const cells = COLOURS.map(() => []);
  // Each cell is a vertical stroke. There are thousands, so its text is put together from parts.
  const starts = ENVELOPE_HZ.map((_, band) => `M${(lane.x + (band + 0.5) * width).toFixed(1)} `);
  for (const { site, top, bottom } of rows) {
    const end = `${top.toFixed(1)}V${(bottom + OVERLAP).toFixed(1)}`;
    site.envelope_db?.forEach((db, band) => {
      const share = (db - LOW_DB) / (HIGH_DB - LOW_DB);
      const level = clamp(Math.floor(share * COLOURS.length), 0, COLOURS.length - 1);
      cells[level].push(starts[band], end);
    });
  }
  const paths = cells.map((d, i) => d.length && svg("path", { d: d.join(""), stroke: COLOURS[i] }));
  return svg("g", { class: "envelope", fill: "none", "stroke-width": width + OVERLAP }, paths);
}

export function drawFrequencies(lane, scale) {
  const x = (hz) => lane.x + across(hz) * lane.width;
  const [low, high] = BETA_HZ.map(x);
  const ticksHz = lane.width > 150 ? [4, ...BETA_HZ, 60] : lane.width > 55 ? BETA_HZ : [];
  return [
    label((low + high) / 2, 15, lane.width > 70 ? "beta" : "β", "lane-title centre"),
    lane.width > 90 && label(lane.x + lane.width, scale.top - 6, "Hz", "small end"),
    ticksHz.map((hz) => label(x(hz), scale.top - 6, `${hz}`, "small centre")),
    line(low, scale.top, high, scale.top, "beta-span"),
    [low, high].map((edge) => line(edge, scale.top - 3, edge, scale.bottom, "beta")),
  ];
}
