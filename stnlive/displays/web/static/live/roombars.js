// @ts-check
// The Room's pictures: one depth scale, and a plain bar for each track with its leads beside it.

import { hasBorders } from "../shared/aims.js";
import { REGION_NAMES, regionOf, runsOf } from "../shared/bands.js";
import { label, line, picture, rect, svg } from "../shared/dom.js";
import { clamp, signed } from "../shared/format.js";
import { actingDepthMm, isOffered, kindOf } from "../shared/kinds.js";
import { borderRange, isWide, knownInterval } from "../shared/precision.js";
import { rowsOf } from "../shared/rows.js";
import { depthRange, depthScale } from "../shared/scales.js";
import { stretchAt } from "../shared/stretches.js";
import { textWidth } from "../shared/text.js";
import { BORDERS } from "../shared/vocabulary.js";

/** @import { Estimate, Interval, PlacedLead, Row, Scale, Site, Size } from "../shared/types.js" */
/** @typedef {{ x: number, width: number }} Bar */
/** @typedef {{ plan: PlacedLead, whose: "ours" | "theirs", interval: Interval | null }} DrawnLead */

/** The size of all text here, which is that of the page's. */
const TEXT = 16;
const LINE = 19;
/** The descent above this is left out, unless something is to be seen there. */
const USUAL_TOP_MM = 8;
const WIDEST_BAR = 130;
const BRACKET = 9;
const LEAD_WIDTH = 13;
/** The level at which a bar of loudness is fully bright. */
const LOUD_NRMS = 3;

/** The scale that holds the tip, the findings, the team's marks and the leads. @param {Estimate[]} estimates @param {number | null} tipMm @param {PlacedLead[]} leads @param {number} height */
export function roomScale(estimates, tipMm, leads, height) {
  const sites = estimates.flatMap((estimate) => estimate.sites);
  const whole = depthRange(
    estimates.map((estimate) => ({ ...estimate, sites })),
    tipMm,
  );
  const ofLeads = leads.flatMap(({ tip_mm, levels }) => [tip_mm, levels.at(-1)?.top_mm]);
  const ofTracks = estimates.flatMap((estimate) => [
    borderRange(estimate, "stn_entry")?.top_mm,
    estimate.possible_mm?.[0],
    ...estimate.annotations.map(actingDepthMm),
  ]);
  const neededMm = [0, tipMm, ...ofLeads, ...ofTracks].filter((mm) => typeof mm === "number");
  const topMm = hasBorders(estimates[0].target) ? Math.min(whole.topMm, USUAL_TOP_MM) : whole.topMm;
  const range = {
    topMm: Math.max(topMm, Math.ceil(Math.max(...neededMm) + 0.5)),
    bottomMm: Math.min(whole.bottomMm, Math.floor(Math.min(...neededMm) - 0.5)),
  };
  return depthScale(range, height, { head: LINE / 2, tickRoom: LINE + 3 });
}

/** @param {Size} size @param {Scale} scale */
export function drawRoomAxis(size, scale) {
  const ticks = scale.ticksMm.map((mm) =>
    label(
      size.width - 2,
      scale.y(mm),
      mm ? signed(mm, 0) : "Target",
      mm ? "end middle" : "at-target end middle",
    ),
  );
  return picture(size, "Depth in mm above the target", ticks);
}

/** One layer of a bar, each row as solid as its site's share. @param {Row[]} rows @param {Bar} bar @param {string} classes @param {(site: Site) => number} shareOf */
function drawLayer(rows, { x, width }, classes, shareOf) {
  const runs = runsOf(rows, (site) => Math.round(20 * clamp(shareOf(site), 0, 1)) / 20);
  const parts = runs.map(
    ({ kind: share, top, bottom }) =>
      share > 0 && svg("rect", { x, y: top, width, height: bottom - top, "fill-opacity": share }),
  );
  return svg("g", { class: classes }, parts);
}

/** A method with no probability is as sure as its regions are. @param {Site} site */
const likelihoodOf = ({ stn_probability, region }) =>
  stn_probability ?? (region === "dlor" || region === "vmnr" ? 1 : 0);

/** The DLOR fades into the rest of the STN across its exit's interval. @param {Estimate} estimate @param {Row[]} rows @param {Bar} bar */
function drawLikelihood(estimate, rows, bar) {
  if (estimate.stn_entry_mm === null) return drawLayer(rows, bar, "likelihood", likelihoodOf);
  const hasDlor = estimate.sites.some(({ region }) => region === "dlor");
  const exit = borderRange(estimate, "dlor_exit");
  /** @param {Site} site */
  function dlorShare({ depth_mm }) {
    if (!hasDlor || !exit) return hasDlor ? 1 : 0;
    return clamp((depth_mm - exit.bottom_mm) / (exit.top_mm - exit.bottom_mm || 1), 0, 1);
  }
  // The DLOR is the wider, so that it is told from the rest without colour too.
  const narrower = { x: bar.x + 0.08 * bar.width, width: 0.84 * bar.width };
  return [
    drawLayer(rows, narrower, "likelihood vmnr", (site) =>
      dlorShare(site) < 1 ? likelihoodOf(site) : 0,
    ),
    drawLayer(rows, bar, "likelihood dlor", (site) => likelihoodOf(site) * dlorShare(site)),
    drawLayer(rows, narrower, "snr", (site) => (site.region === "snr" ? 0.45 : 0)),
  ];
}

/** The words on a bar, each with the part of it that it names. @param {Estimate} estimate @param {Row[]} rows @param {Scale} scale */
function namesOf(estimate, rows, scale) {
  const usable = rows.filter(({ site }) => site.region);
  if (hasBorders(estimate.target)) {
    return runsOf(usable, (site) => regionOf(estimate, site) ?? "")
      .filter(({ kind }) => ["dlor", "vmnr", "snr", "possible"].includes(kind))
      .map((run) => ({ ...run, kind: REGION_NAMES[run.kind][0] }));
  }
  const named = estimate.regions.map(({ name, top_mm, bottom_mm }) => ({
    kind: name,
    top: Math.max(scale.y(top_mm), scale.top),
    bottom: Math.min(scale.y(bottom_mm), scale.bottom),
  }));
  const unnamed = usable.filter((row) =>
    named.every(({ top, bottom }) => row.top >= bottom - 0.5 || row.bottom <= top + 0.5),
  );
  const numbered = runsOf(unnamed, (site) => `${stretchAt(estimate, site.depth_mm) + 1}`);
  return estimate.blind ? named : [...named, ...numbered];
}

/** @param {Estimate} estimate @param {Row[]} rows @param {Bar} bar @param {Scale} scale */
const drawNames = (estimate, rows, { x, width }, scale) =>
  namesOf(estimate, rows, scale).map(({ kind: name, top, bottom }) => {
    const text = textWidth(name, TEXT) <= width + 4 ? name : `${name.slice(0, 3)}.`;
    const [centre, middle] = [x + width / 2, (top + bottom) / 2];
    const half = Math.min(textWidth(text, TEXT) + 4, width) / 2;
    const backing = rect(centre - half, middle - TEXT / 2, 2 * half, TEXT, "backing");
    return bottom - top >= LINE && [backing, label(centre, middle, text, "on-bar centre middle")];
  });

/** @param {Interval} interval @param {number} x @param {number} arm Negative for one that opens to the left. @param {Scale} scale */
function drawBracket(interval, x, arm, scale) {
  const { top_mm, bottom_mm } = interval;
  const [top, bottom] = [top_mm, bottom_mm].map((mm) =>
    clamp(scale.y(mm), scale.top, scale.bottom),
  );
  return svg("path", {
    d: `M${x + arm} ${top}H${x}V${bottom}h${arm}`,
    class: isWide(interval) ? "bracket wide" : "bracket",
  });
}

/** No line claims a border's exact depth. A bracket holds the depths that it lies between. @param {Estimate} estimate @param {Bar} bar @param {Scale} scale */
function drawBrackets(estimate, bar, scale) {
  const intervals = hasBorders(estimate.target)
    ? [borderRange(estimate, "stn_entry"), borderRange(estimate, "stn_exit")]
    : estimate.changes.map(({ depth_mm, interval }) => knownInterval(estimate, depth_mm, interval));
  return intervals.map(
    (interval) => interval && drawBracket(interval, bar.x - BRACKET + 1, 6, scale),
  );
}

/** A line for each of the team's borders, a frame for each region, and a dot for each other mark. @param {Estimate} estimate @param {Bar} bar @param {Scale} scale */
function drawTeams({ annotations, regions, target }, { x, width }, scale) {
  const marks = annotations.map((annotation) => {
    const kind = kindOf(annotation.kind);
    const depthMm = actingDepthMm(annotation);
    if (typeof depthMm !== "number" || !isOffered(kind, target)) return null;
    const [y, right] = [scale.y(depthMm), x + width];
    if (BORDERS.some((border) => border.kind === kind.name)) {
      const ends = `M${x} ${y - 5}l8 5l-8 5zM${right} ${y - 5}l-8 5l8 5z`;
      const parts = [
        line(x, y, right, y, "halo"),
        line(x, y, right, y, ""),
        svg("path", { d: ends }),
      ];
      return svg("g", { class: "team-border" }, parts);
    }
    const isDot = kind.letter && kind.depth !== "lead";
    return (
      isDot && svg("g", { class: "team-mark" }, svg("circle", { cx: right - 3, cy: y, r: 4.5 }))
    );
  });
  const frames = (hasBorders(target) ? [] : regions).map(({ top_mm, bottom_mm, end }) => {
    const frame = rect(x, scale.y(top_mm), width, scale.y(bottom_mm) - scale.y(top_mm), "");
    return svg("g", { class: `team-region end-${end}` }, frame);
  });
  return [frames, marks];
}

/** @param {DrawnLead} lead @param {number} x @param {Scale} scale */
function drawLead({ plan: { tip_mm, levels }, whose, interval }, x, scale) {
  if (tip_mm === null) return null;
  const radius = LEAD_WIDTH / 2;
  const round = Math.min(radius, scale.y(tip_mm) - scale.y(levels[0].bottom_mm));
  const shaft = `M${x} ${scale.top}V${scale.y(tip_mm) - round}a${radius} ${round} 0 0 0 ${LEAD_WIDTH} 0V${scale.top}`;
  const contacts = levels.map(({ top_mm, bottom_mm }) =>
    rect(x, scale.y(top_mm), LEAD_WIDTH, scale.y(bottom_mm) - scale.y(top_mm), "contact"),
  );
  return svg(
    "g",
    { class: `room-lead ${whose}` },
    svg("path", { d: shaft, class: "shaft" }),
    contacts,
    interval && drawBracket(interval, x + LEAD_WIDTH + 6, -4, scale),
  );
}

/**
 * @param {Estimate} estimate
 * @param {{ size: Size, scale: Scale, tipMm: number | null, leads: DrawnLead[] }} frame
 */
export function drawRoomTrack(estimate, { size, scale, tipMm, leads }) {
  // A lead's room is kept, so that no bar shifts when one appears. Only a second one takes more.
  const leadsWidth = Math.max(leads.length, 1) * (LEAD_WIDTH + 3) + 8;
  const width = Math.min(size.width - BRACKET - leadsWidth, WIDEST_BAR);
  const bar = { x: Math.min((size.width - width) / 2, size.width - leadsWidth - width), width };
  const rows = rowsOf(estimate.sites, scale).filter(({ site }) => site.region);
  const showsLikelihood = hasBorders(estimate.target) && !estimate.blind;
  const loudness = (/** @type {Site} */ { nrms }) => (0.8 * ((nrms ?? 1) - 1)) / (LOUD_NRMS - 1);
  const tipY = tipMm === null ? null : scale.y(tipMm);
  return picture(
    size,
    `${estimate.electrode} against depth`,
    rect(bar.x, scale.top, width, scale.bottom - scale.top, "unrecorded"),
    drawLayer(rows, bar, "recorded", () => 1),
    showsLikelihood
      ? drawLikelihood(estimate, rows, bar)
      : drawLayer(rows, bar, "loudness", (site) => Math.min(loudness(site), 0.8)),
    line(-3, scale.y(0), size.width + 3, scale.y(0), "target"),
    drawBrackets(estimate, bar, scale),
    drawTeams(estimate, bar, scale),
    leads.map((lead, i) => drawLead(lead, bar.x + width + 3 + i * (LEAD_WIDTH + 3), scale)),
    tipY !== null && [
      line(-3, tipY, size.width + 3, tipY, "halo"),
      line(-3, tipY, size.width + 3, tipY, "tip-line"),
      svg("path", { d: `M${bar.x} ${tipY - 7}l11 7l-11 7z`, class: "tip" }),
    ],
    drawNames(estimate, rows, bar, scale),
  );
}
