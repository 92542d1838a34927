// @ts-check
// The maps of power by depth and frequency. The envelope's and the field potential's differ in hue.

import { line, svg } from "./dom.js";
import { clamp } from "./format.js";
import { BETA_HZ, ENVELOPE_HZ } from "./vocabulary.js";

/** @import { PlacedLane, Row, Scale } from "./types.js" */

export const LOW_DB = -2;
export const HIGH_DB = 10;
/** Lightness rises steadily in both, so they read in grey. Neither reaches yellow or red. */
export const RAMPS = {
  envelope: [
    "#0c1a2e",
    "#14304f",
    "#174d70",
    "#17708a",
    "#22959b",
    "#4dbba8",
    "#97dcbf",
    "#e6fbef",
  ],
  lfp: ["#1a1024", "#321a48", "#52226c", "#7a2f8c", "#a545a5", "#c970bd", "#e4a6d6", "#fbe9f6"],
};
/** Hides the hairlines that rounding leaves between cells. */
const OVERLAP = 0.5;

/**
 * Each cell is a vertical stroke, and a run of equal cells down a column is one.
 * @param {{ top: number, bottom: number, powersDb: number[] }[]} rows @param {PlacedLane} lane @param {string[]} ramp
 */
export function drawCells(rows, lane, ramp) {
  const count = rows[0]?.powersDb.length ?? 1;
  const width = lane.width / count;
  const strokes = ramp.map(() => "");
  const tops = rows.map(({ top }) => top.toFixed(1));
  const ends = rows.map(({ bottom }) => `V${(bottom + OVERLAP).toFixed(1)}`);
  const shadeOf = (/** @type {number} */ db) =>
    clamp(Math.floor((ramp.length * (db - LOW_DB)) / (HIGH_DB - LOW_DB)), 0, ramp.length - 1);
  for (let column = 0; column < count; column++) {
    const move = `M${(lane.x + (column + 0.5) * width).toFixed(1)} `;
    let first = 0;
    rows.forEach(({ bottom, powersDb }, i) => {
      const shade = shadeOf(powersDb[column]);
      const next = rows[i + 1];
      if (next && next.top - bottom < OVERLAP && shadeOf(next.powersDb[column]) === shade) return;
      strokes[shade] += move + tops[first] + ends[i];
      first = i + 1;
    });
  }
  const paths = strokes.map((d, shade) => d && svg("path", { d, stroke: ramp[shade] }));
  return svg("g", { class: "cells", "stroke-width": width + OVERLAP }, paths);
}

/** The dotted lines at the edges of beta. @param {(hz: number) => number} shareOf @param {PlacedLane} lane @param {Scale} scale */
export const drawBetaEdges = (shareOf, lane, scale) =>
  BETA_HZ.map((hz) => lane.x + shareOf(hz) * lane.width).map((x) =>
    line(x, scale.top, x, scale.bottom, "beta"),
  );

/** Bands are drawn equally wide, which gives beta a third of the lane. @param {number} hz */
function envelopeShare(hz) {
  const above = ENVELOPE_HZ.findIndex((centre) => centre >= hz);
  const past = (ENVELOPE_HZ[above] - hz) / (ENVELOPE_HZ[above] - ENVELOPE_HZ[above - 1]);
  return (above - past + 0.5) / ENVELOPE_HZ.length;
}

/** @param {PlacedLane} lane @returns {[number, string][]} */
export const envelopeTicks = ({ width }) =>
  (width > 150 ? [4, ...BETA_HZ, 60] : BETA_HZ).map((hz) => [envelopeShare(hz), `${hz}`]);

/** @param {Row[]} rows @param {PlacedLane} lane @param {Scale} scale */
export function drawEnvelope(rows, lane, scale) {
  const known = rows.flatMap(({ site, top, bottom }) =>
    site.envelope_db ? [{ top, bottom, powersDb: site.envelope_db }] : [],
  );
  const parts = [drawCells(known, lane, RAMPS.envelope), drawBetaEdges(envelopeShare, lane, scale)];
  return svg("g", { class: "envelope" }, parts);
}
