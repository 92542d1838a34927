// @ts-check
// The field potentials against depth: a map of the power above their aperiodic component, and a lane of beta.

import { hasBorders } from "./aims.js";
import { label, line, picture, rect, svg } from "./dom.js";
import { COLOURS, HIGH_DB, LOW_DB } from "./envelope.js";
import { clamp, flagsText } from "./format.js";
import { rowExtent } from "./rows.js";
import { BETA_HZ, BORDERS, LFP_HZ } from "./vocabulary.js";

/** @import { Estimate, Lfp, Scale, Size } from "./types.js" */
/** @typedef {{ x: number, width: number }} Lane */
/** @typedef {Lfp["contact"]} Contact */
/** @typedef {{ contacts: Contact[], fulls: Record<Contact, number> }} Lanes */

/** @type {Record<Contact, string>} */
export const CONTACTS = { micro: "tip", macro: "macro" };
export const NOT_PLACED = "Macro LFP is not drawn: the macro offset is not set";
const SET_ASIDE = ["ascent", "stimulation_phase", "excluded"];
/** Two frequencies share a cell, which halves both the noise and the work. */
const CELLS = Math.floor(LFP_HZ.length / 2);
const LOG_HZ = LFP_HZ.map(Math.log10);

const allOf = (/** @type {Estimate[]} */ estimates) =>
  estimates.flatMap(({ sites }) => sites.flatMap((site) => site.lfp));

/** The contacts that have signal and a depth on any of these tracks. @param {Estimate[]} estimates @returns {Contact[]} */
export function placedContacts(estimates) {
  const placed = new Set(
    allOf(estimates).map((potential) => potential.depth_mm !== null && potential.contact),
  );
  return /** @type {Contact[]} */ (Object.keys(CONTACTS)).filter((contact) => placed.has(contact));
}

/** @param {Estimate[]} estimates */
export const hasUnplaced = (estimates) =>
  allOf(estimates).some((potential) => potential.depth_mm === null);

const betaOf = (/** @type {Lfp} */ potential) => potential.beta_uv2 ?? potential.beta_counts2 ?? 0;

/** The beta that fills a contact's lane. Tracks share it, or one with no rhythm would look as strong as any. @param {Estimate[]} estimates @param {Contact} contact */
function fullBeta(estimates, contact) {
  const ofTracks = estimates.map((estimate) => {
    const ofContact = allOf([estimate]).filter(
      (lfp) => lfp.contact === contact && !lfp.flags.length,
    );
    const sorted = ofContact.map(betaOf).sort((a, b) => a - b);
    // One wild site must not flatten all the others.
    return sorted[Math.floor(0.95 * sorted.length)] ?? 0;
  });
  return Math.max(...ofTracks);
}

/** @param {Estimate[]} estimates @returns {Record<Contact, number>} */
export const fullBetas = (estimates) => ({
  micro: fullBeta(estimates, "micro"),
  macro: fullBeta(estimates, "macro"),
});

/** A contact's rows, each at the contact's own depth. Of several visits the latest is drawn. @param {Estimate} estimate @param {Contact} contact @param {Scale} scale */
function rowsOf({ sites }, contact, scale) {
  const counted = sites.filter(({ flags }) => !flags.some((flag) => SET_ASIDE.includes(flag)));
  const latest = new Map(
    counted.toSorted((a, b) => a.index - b.index).map((site) => [site.depth_mm, site]),
  );
  const drawn = counted.filter((site) => latest.get(site.depth_mm) === site);
  return drawn.flatMap((site, i) => {
    const lfp = site.lfp.find((potential) => potential.contact === contact);
    if (!lfp || lfp.depth_mm === null) return [];
    // A depth that was set aside stays blank.
    const next = sites.find(
      (other) => other.depth_mm < site.depth_mm && other.flags.includes("excluded"),
    );
    const below =
      next && next.depth_mm > (drawn[i + 1]?.depth_mm ?? -Infinity) ? next : drawn[i + 1];
    const { lengthMm } = rowExtent(site, below, sites);
    const top = Math.max(scale.y(lfp.depth_mm), scale.top);
    const bottom = Math.min(scale.y(lfp.depth_mm - lengthMm), scale.bottom);
    return bottom > top ? [{ lfp, top, bottom }] : [];
  });
}

const isClean = (/** @type {{ lfp: Lfp }} */ { lfp }) => !lfp.flags.length;
const flaggedText = (/** @type {Lfp} */ lfp) =>
  `${CONTACTS[lfp.contact]} not used: ${flagsText(lfp.flags)}`;

/** A cross in place of a contact's artifact, the tip's to the left of the macro contact's. @param {{ lfp: Lfp, top: number, bottom: number }} row @param {Lane} lane */
function drawFlagged({ lfp, top, bottom }, lane) {
  const x = lane.x + lane.width * (lfp.contact === "micro" ? 0.25 : 0.75);
  const cross = label(x, (top + bottom) / 2 + 3, "×", "lane-title centre");
  return svg("g", { class: "flagged" }, svg("title", {}, flaggedText(lfp)), cross);
}

/** @param {Estimate} estimate @param {Contact} contact @param {Lane} lane @param {Scale} scale */
export function drawLfpMap(estimate, contact, lane, scale) {
  const width = lane.width / CELLS;
  /** @type {string[][]} */
  const strokes = COLOURS.map(() => []);
  const rows = rowsOf(estimate, contact, scale);
  for (const { lfp, top, bottom } of rows.filter(isClean)) {
    const overDb = lfp.spectrum_db.map(
      (db, k) => db - lfp.offset_db + 10 * lfp.exponent * LOG_HZ[k] - (lfp.bend_db[k] ?? 0),
    );
    const end = `${top.toFixed(1)}V${(bottom + 0.5).toFixed(1)}`;
    for (let cell = 0; cell < CELLS; cell++) {
      const share = ((overDb[2 * cell] + overDb[2 * cell + 1]) / 2 - LOW_DB) / (HIGH_DB - LOW_DB);
      const shade = clamp(Math.floor(share * COLOURS.length), 0, COLOURS.length - 1);
      strokes[shade].push(`M${(lane.x + (cell + 0.5) * width).toFixed(1)} ${end}`);
    }
  }
  const x = (/** @type {number} */ hz) => lane.x + ((hz - LFP_HZ[0] + 0.5) / 2) * width;
  const paths = strokes.map(
    (d, i) => d.length && svg("path", { d: d.join(""), stroke: COLOURS[i] }),
  );
  const title = lane.width > 75 ? `LFP ${CONTACTS[contact]}` : CONTACTS[contact];
  return svg(
    "g",
    { class: `lfp-map ${contact}` },
    svg(
      "title",
      {},
      `The field potential's power above its aperiodic component, at the ${CONTACTS[contact]} contact`,
    ),
    svg("g", { class: "cells", fill: "none", "stroke-width": width + 0.5 }, paths),
    rows.filter((row) => !isClean(row)).map((row) => drawFlagged(row, lane)),
    label(lane.x + lane.width / 2, 15, title, "lane-title centre"),
    BETA_HZ.map((hz) => [
      lane.width > 55 && label(x(hz), scale.top - 6, `${hz}`, "small centre"),
      line(x(hz), scale.top - 3, x(hz), scale.bottom, "beta"),
    ]),
  );
}

/** The tip's beta as bars, and the macro contact's as a line. @param {Estimate} estimate @param {Lanes} lanes @param {Lane} lane @param {Scale} scale */
export function drawLfpBeta(estimate, { contacts, fulls }, lane, scale) {
  const drawings = contacts.map((contact) => {
    const rows = rowsOf(estimate, contact, scale).filter(isClean);
    const full = fulls[contact];
    const widthOf = (/** @type {Lfp} */ lfp) => lane.width * Math.min(betaOf(lfp) / full || 0, 1);
    const steps = rows.map(({ lfp, top, bottom }, i) => {
      const [x, y] = [(lane.x + widthOf(lfp)).toFixed(1), top.toFixed(1)];
      if (contact === "micro") return `M${lane.x} ${y}H${x}V${bottom.toFixed(1)}H${lane.x}z`;
      return `${top - rows[i - 1]?.bottom < 0.5 ? "L" : "M"}${x} ${y}V${bottom.toFixed(1)}`;
    });
    const hint = `LFP beta at the ${CONTACTS[contact]} contact, 0 to ${Number(full.toPrecision(2))} ${estimate.unit}²`;
    return (
      rows.length && svg("path", { d: steps.join(""), class: contact }, svg("title", {}, hint))
    );
  });
  const middle = lane.x + lane.width / 2;
  return svg(
    "g",
    { class: "lfp-beta" },
    label(middle, 15, "LFP", "lane-title centre"),
    label(middle, scale.top - 6, "β", "small centre"),
    drawings,
    contacts
      .flatMap((contact) => rowsOf(estimate, contact, scale).filter((row) => !isClean(row)))
      .map((row) => drawFlagged(row, lane)),
  );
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

/** The report's picture: each contact's map and beta, with the borders across them. @param {Estimate} estimate @param {Lanes} lanes @param {Size} size @param {Scale} scale */
export function drawFieldPotentials(estimate, { contacts, fulls }, size, scale) {
  const room = Math.min(size.width / contacts.length, 300);
  const lanes = contacts.map((contact, i) => {
    const map = { x: i * room, width: 0.62 * room };
    const beta = { x: (i + 0.66) * room, width: 0.29 * room };
    return [
      [map, beta].map(({ x, width }) =>
        rect(x, scale.top, width, scale.bottom - scale.top, "lane"),
      ),
      drawLfpMap(estimate, contact, map, scale),
      drawLfpBeta(estimate, { contacts: [contact], fulls }, beta, scale),
    ];
  });
  const bordersMm = BORDERS.map(({ kind }) => estimate[`${kind}_mm`]).filter((mm) => mm !== null);
  const linesMm = hasBorders(estimate.target)
    ? bordersMm
    : estimate.changes.map((change) => change.depth_mm);
  const across = linesMm.map((mm) =>
    ["halo", "lfp-border"].map((style) =>
      line(0, scale.y(mm), room * contacts.length, scale.y(mm), style),
    ),
  );
  return picture(size, `${estimate.electrode}: field potentials against depth`, lanes, across);
}
