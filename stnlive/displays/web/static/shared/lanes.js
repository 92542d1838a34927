// @ts-check
// Which lanes a track has, where each stands, and what its head says.

import { hasBorders } from "./aims.js";
import { label, line } from "./dom.js";
import { betaOf, cleanPotentials, placedContacts } from "./lfp.js";
import { fullScale, nrmsLimit } from "./scales.js";
import { textWidth } from "./text.js";
import { LANES } from "./vocabulary.js";

/** @import { Estimate, Lane, Lfp, PlacedLane, Scale, Size, TrackFrame } from "./types.js" */

const GAP = 6;
const LEAST_WIDTH = 40;
/** A strip at the track's left is either as thin as a word on its side, or wide enough to read across. */
const THIN = 18;
const WIDE = { regions: 52, team: 50, stretches: 96 };
const WIDE_FROM = 300;
const NO_STRIPS = { regions: 0, team: 0, stretches: 0 };

/** @param {Lfp["contact"]} contact @param {string} name @returns {Lane[]} */
const potentialLanes = (contact, name) => [
  {
    field: `${contact}_map`,
    plot: "lfpMap",
    contact,
    weight: 0.26,
    titles: [`${name} LFP map`, `${name} LFP`],
    unit: "dB by Hz",
    meaning: `The rhythms of the ${name.toLowerCase()} contact's field potential, with the power above the aperiodic component as brightness.`,
    limit: null,
  },
  {
    field: `${contact}_beta`,
    plot: "lfpBeta",
    contact,
    weight: 0.14,
    titles: [`${name} LFP beta`, `${name} LFP`],
    unit: "beta, µV²",
    meaning: `The power of the ${name.toLowerCase()} contact's field potential at 13 to 30 Hz, drawn at that contact's own depth.`,
    limit: null,
  },
];

/** Every lane, from the left. @type {Lane[]} */
export const ALL_LANES = [
  ...LANES,
  {
    field: "changes",
    plot: "changes",
    weight: 0.12,
    titles: ["Change strength", "Changes"],
    unit: "SD",
    meaning: "How far the tissue below a change lies from that above it, in standard deviations.",
    limit: 12,
  },
  ...potentialLanes("micro", "Tip"),
  ...potentialLanes("macro", "Macro"),
];

/** The lanes that each view begins with. Where there is no room for all, the first are kept. */
export const USUAL_LANES = {
  record: ["nrms", "envelope_db"],
  research: [
    ...new Set([
      ...["nrms", "envelope_db", "phi", "changes", "spike_rate_hz"],
      ...["micro_beta", "macro_beta", "micro_map", "macro_map"],
      ...ALL_LANES.map(({ field }) => field),
    ]),
  ],
};

/** The lanes for which these tracks have anything to draw. @param {Estimate[]} estimates */
export function lanesWithData(estimates) {
  const contacts = placedContacts(estimates);
  /** @param {Lane} lane */
  function hasData({ field, plot, contact }) {
    if (contact) return contacts.includes(contact);
    if (plot === "changes") return estimates.some(({ changes }) => changes.length > 0);
    if (plot === "nrms" || plot === "envelope") return true;
    // Old journals have only ψ.
    const measure = plot === "phi" ? "psi" : field;
    return estimates.some(({ sites }) =>
      sites.some((site) => (Reflect.get(site, measure) ?? null) !== null),
    );
  }
  const { unit } = estimates[0];
  return ALL_LANES.filter(hasData).map((lane) => ({
    ...lane,
    unit: lane.unit.replace("µV", unit),
  }));
}

/** @param {Lane} lane */
const leastWidth = ({ titles, unit }) =>
  Math.max(textWidth(titles[titles.length - 1]), textWidth(unit), LEAST_WIDTH);

/** The widths of the strips at a track's left. @param {Estimate} estimate @param {number} width */
function stripsOf({ target, blind }, width) {
  const isWide = width >= WIDE_FROM;
  if (hasBorders(target)) {
    return { regions: blind ? 0 : isWide ? WIDE.regions : THIN, team: 0, stretches: 0 };
  }
  // A stretch is tapped to name it, so it stays wide enough for a finger.
  const stretches = isWide ? WIDE.stretches : THIN + 10;
  return { regions: 0, team: isWide ? WIDE.team : THIN, stretches: blind ? 0 : stretches };
}

/** The value that fills a lane. Tracks share it, or a quiet one would look as strong as any. @param {Lane} lane @param {Estimate[]} estimates */
function limitOf({ plot, contact, limit }, estimates) {
  if (plot === "nrms") return nrmsLimit(estimates);
  if (plot !== "lfpBeta" || !contact) return limit;
  return fullScale(estimates.map((estimate) => cleanPotentials(estimate, contact).map(betaOf)));
}

/**
 * Lays out the tracks of one picture. A lane gets the room that its head needs, or is left out.
 * @param {Estimate[]} estimates @param {string[]} wanted The lanes' fields, the most wanted first.
 * @param {Size} size @param {Scale} scale
 * @param {boolean} isSequel Whether it goes on from a picture that has shown the strips, which a narrow track then spares.
 * @returns {TrackFrame}
 */
export function trackFrame(estimates, wanted, size, scale, isSequel = false) {
  const hasStrips = !isSequel || size.width >= WIDE_FROM;
  const strips = hasStrips ? stripsOf(estimates[0], size.width) : NO_STRIPS;
  const stripsWidth = strips.regions + strips.team + strips.stretches;
  const offered = lanesWithData(estimates);
  const candidates = wanted.flatMap((name) => offered.filter(({ field }) => field === name));
  let spare = size.width - stripsWidth;
  const kept = candidates.filter((lane) => {
    const hasRoom = leastWidth(lane) + GAP <= spare;
    if (hasRoom) spare -= leastWidth(lane) + GAP;
    return hasRoom;
  });
  const weights = kept.reduce((sum, { weight }) => sum + weight, 0);
  let right = stripsWidth;
  const lanes = offered
    .filter((lane) => kept.includes(lane))
    .map((lane) => {
      const x = right + GAP;
      const width = leastWidth(lane) + (spare * lane.weight) / weights;
      right = x + width;
      return { ...lane, x, width, limit: limitOf(lane, estimates) };
    });
  const leftOut = candidates.filter((lane) => !kept.includes(lane));
  return { size, scale, strips, stripsWidth, lanes, leftOut };
}

/**
 * A lane's title, unit and scale.
 * @param {PlacedLane} lane @param {Scale} scale @param {[share: number, text: string][]} ticks From the lane's left edge at 0 to its right at 1.
 */
export function drawLaneHead({ x, width, titles, unit }, scale, ticks) {
  const title = titles.find((text) => textWidth(text) <= width) ?? titles[titles.length - 1];
  const numbers = ticks.map(([share, text]) => {
    const anchor = share === 0 ? "" : share === 1 ? "end" : "centre";
    const at = x + share * width;
    return [
      label(at, scale.top - 6, text, `small lane-tick ${anchor}`),
      line(at, scale.top - 3, at, scale.top, "tick"),
    ];
  });
  return [
    label(x + width / 2, 12, title, "lane-title centre"),
    label(x + width / 2, 27, unit, "small lane-unit centre"),
    numbers,
  ];
}
