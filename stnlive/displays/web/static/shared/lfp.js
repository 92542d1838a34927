// @ts-check
// The field potentials against depth: a map of the power above their aperiodic component, and bars of beta.

import { drawBars } from "./bars.js";
import { svg } from "./dom.js";
import { flagsText } from "./format.js";
import { drawBetaEdges, drawCells, RAMPS } from "./maps.js";
import { isFrozen, rowExtent } from "./rows.js";
import { BETA_HZ, LFP_HZ } from "./vocabulary.js";

/** @import { Estimate, Lfp, PlacedLane, Scale, Site } from "./types.js" */
/** @typedef {Lfp["contact"]} Contact */
/** @typedef {{ lfp: Lfp, top: number, bottom: number }} PotentialRow */

/** @type {Record<Contact, string>} */
const CONTACTS = { micro: "tip", macro: "macro" };
export const NOT_PLACED = "Macro LFP is not drawn: the macro offset is not set";
const SET_ASIDE = ["ascent", "stimulation_phase", "excluded"];
/** Two frequencies share a cell, which halves both the noise and the work. */
const CELLS = Math.floor(LFP_HZ.length / 2);
const LOG_HZ = LFP_HZ.map(Math.log10);

/** @param {Estimate[]} estimates @param {(lfp: Lfp) => boolean} isMeant */
const hasAny = (estimates, isMeant) =>
  estimates.some(({ sites }) => sites.some(({ lfp }) => lfp.some(isMeant)));

/** The contacts that have signal and a depth on any of these tracks. @param {Estimate[]} estimates */
export const placedContacts = (estimates) =>
  /** @type {Contact[]} */ (Object.keys(CONTACTS)).filter((contact) =>
    hasAny(estimates, (lfp) => lfp.contact === contact && lfp.depth_mm !== null),
  );

/** @param {Estimate[]} estimates */
export const hasUnplaced = (estimates) => hasAny(estimates, (lfp) => lfp.depth_mm === null);

export const betaOf = (/** @type {Lfp} */ lfp) => lfp.beta_uv2 ?? lfp.beta_counts2 ?? 0;

const isCounted = (/** @type {Site} */ { flags }) =>
  !flags.some((flag) => SET_ASIDE.includes(flag));

/** @param {Estimate} estimate @param {Contact} contact */
const potentialsOf = ({ sites }, contact) =>
  sites.filter(isCounted).flatMap((site) => site.lfp.filter((lfp) => lfp.contact === contact));

/** @param {Estimate} estimate @param {Contact} contact */
export const cleanPotentials = (estimate, contact) =>
  potentialsOf(estimate, contact).filter(({ flags }) => !flags.length);

/** Says how many of the macro contact's sites lie above the picture, if any do. @param {Estimate[]} estimates @param {Scale} scale */
export function offScaleText(estimates, scale) {
  const placed = estimates.map((estimate) => potentialsOf(estimate, "macro"));
  const depthsMm = [...new Set(placed.flat().flatMap(({ depth_mm }) => depth_mm ?? []))];
  const above = depthsMm.filter((mm) => scale.y(mm) < scale.top).length;
  if (!above) return "";
  const share = above === depthsMm.length ? "all" : `${above} of ${depthsMm.length}`;
  return `Macro LFP lies above the depth scale at ${share} sites`;
}

/** A contact's rows, each at the contact's own depth. Of several visits the latest is drawn. @param {Estimate} estimate @param {Contact | undefined} contact @param {Scale} scale @returns {PotentialRow[]} */
function rowsOf({ sites }, contact, scale) {
  const counted = sites.filter(isCounted);
  const latest = new Map(
    counted.toSorted((a, b) => a.index - b.index).map((site) => [site.depth_mm, site]),
  );
  const drawn = counted.filter((site) => latest.get(site.depth_mm) === site);
  const excluded = sites.filter(({ flags }) => flags.includes("excluded"));
  const frozen = sites.filter(isFrozen);
  return drawn.flatMap((site, i) => {
    const lfp = site.lfp.find((potential) => potential.contact === contact);
    if (!lfp || lfp.depth_mm === null) return [];
    // A depth that was set aside stays blank.
    const next = excluded.find((other) => other.depth_mm < site.depth_mm);
    const below =
      next && next.depth_mm > (drawn[i + 1]?.depth_mm ?? -Infinity) ? next : drawn[i + 1];
    const { lengthMm } = rowExtent(site, below, frozen);
    const top = Math.max(scale.y(lfp.depth_mm), scale.top);
    const bottom = Math.min(scale.y(lfp.depth_mm - lengthMm), scale.bottom);
    return bottom > top ? [{ lfp, top, bottom }] : [];
  });
}

const isClean = (/** @type {PotentialRow} */ { lfp }) => !lfp.flags.length;
const flaggedText = (/** @type {Lfp} */ lfp) =>
  `${CONTACTS[lfp.contact]} not used: ${flagsText(lfp.flags)}`;

/** A cross in place of each artifact. @param {PotentialRow[]} rows @param {PlacedLane} lane */
const drawFlagged = (rows, lane) =>
  rows
    .filter((row) => !isClean(row))
    .map(({ lfp, top, bottom }) => {
      const d = `M${lane.x + lane.width / 2 - 3} ${(top + bottom) / 2 - 3}l6 6m0-6l-6 6`;
      return svg("path", { d, class: "flagged" }, svg("title", {}, flaggedText(lfp)));
    });

/** The power above the aperiodic component in each cell. @param {Lfp} lfp */
function cellsDb({ spectrum_db, offset_db, exponent, bend_db }) {
  const over = (/** @type {number} */ k) =>
    spectrum_db[k] - offset_db + 10 * exponent * LOG_HZ[k] - (bend_db[k] ?? 0);
  return Array.from({ length: CELLS }, (_, cell) => (over(2 * cell) + over(2 * cell + 1)) / 2);
}

const shareOf = (/** @type {number} */ hz) => (hz - LFP_HZ[0] + 0.5) / (2 * CELLS);

/** @type {[number, string][]} */
export const LFP_TICKS = BETA_HZ.map((hz) => [shareOf(hz), `${hz}`]);

/** @param {Estimate} estimate @param {PlacedLane} lane @param {Scale} scale */
export function drawLfpMap(estimate, lane, scale) {
  const rows = rowsOf(estimate, lane.contact, scale);
  const cells = rows.filter(isClean).map((row) => ({ ...row, powersDb: cellsDb(row.lfp) }));
  return svg(
    "g",
    { class: `lfp-map ${lane.contact}` },
    drawCells(cells, lane, RAMPS.lfp),
    drawBetaEdges(shareOf, lane, scale),
    drawFlagged(rows, lane),
  );
}

/** @param {Estimate} estimate @param {PlacedLane} lane @param {Scale} scale */
export function drawLfpBeta(estimate, lane, scale) {
  const rows = rowsOf(estimate, lane.contact, scale);
  const bars = rows
    .filter(isClean)
    .map(({ lfp, top, bottom }) => ({ value: betaOf(lfp), style: lfp.contact, top, bottom }));
  return svg("g", { class: "lfp-beta" }, drawBars(bars, lane), drawFlagged(rows, lane));
}

/** A site's beta and peaks, in words. @param {Lfp[]} lfp @param {string} unit */
export const lfpText = (lfp, unit) =>
  lfp
    .map((potential) => {
      if (potential.flags.length) return flaggedText(potential);
      const peak = potential.peak ? `, peak ${potential.peak.frequency_hz.toFixed(0)} Hz` : "";
      return `${CONTACTS[potential.contact]} ${Number(betaOf(potential).toPrecision(2))} ${unit}²${peak}`;
    })
    .join("; ");
