// One electrode against depth: regions, trouble marks, NRMS, the embedding, the envelope map and borders.

import { hasBorders } from "./aims.js";
import { drawBars } from "./bars.js";
import { label, line, picture, rect, svg } from "./dom.js";
import { drawEnvelope, drawFrequencies } from "./envelope.js";
import { clamp } from "./format.js";
import { drawLfpBeta, drawLfpMap } from "./lfp.js";
import { mark, troubleOf } from "./marks.js";
import { rowExtent } from "./rows.js";
import { drawChanges, drawStretches, drawTeamRegions, styleOf } from "./stretches.js";
import { drawTeamMarks } from "./team.js";
import { BORDERS, LANES } from "./vocabulary.js";

const BAND_NAMES = { before: "before", dlor: "DLOR", vmnr: "VMNR", after: "past", snr: "SNr" };
const NAME_HEIGHT = 19;

function lanesOf(width, estimate, lfp) {
  const band = { x: 0, width: hasBorders(estimate.target) ? clamp(width * 0.115, 18, 64) : clamp(width * 0.34, 104, 210) };
  if (estimate.blind) band.width = hasBorders(estimate.target) ? 0 : 76;
  const shown = LANES.filter((lane) => !estimate.blind || lane.plot !== "phi");
  // In a narrow track the field potential's map takes the place of the envelope's.
  if (lfp?.map && lfp.hasRoom) shown.push({ plot: "lfpMap", weight: 0.26, name: "field potential" });
  if (lfp?.contacts.length) shown.push({ plot: "lfpBeta", weight: 0.14, name: "field potential's beta" });
  const gap = clamp(width * 0.02, 4, 14);
  const start = band.width + 16;
  const room = Math.max(width - start - (shown.length - 1) * gap, 3);
  const weights = shown.reduce((sum, lane) => sum + lane.weight, 0);
  const measures = [];
  for (const lane of shown) {
    const last = measures.at(-1);
    measures.push({ ...lane, x: last ? last.x + last.width + gap : start, width: (room * lane.weight) / weights });
  }
  const [nrms, phi, envelope] = ["nrms", "phi", "envelope"].map((plot) => measures.find((lane) => lane.plot === plot));
  return { band, troubleX: band.width + 8, measures, nrms, phi, envelope };
}

/** Of several visits to one depth, the latest usable one is drawn. */
function drawnSites(sites) {
  const byDepth = new Map();
  for (const site of sites.toSorted((a, b) => a.index - b.index)) {
    if (site.flags.includes("ascent") || site.flags.includes("stimulation_phase")) continue;
    if (site.region !== null || !byDepth.get(site.depth_mm)?.region) byDepth.set(site.depth_mm, site);
  }
  return [...byDepth.values()].sort((a, b) => b.depth_mm - a.depth_mm);
}

/** A border is the first site past a boundary, so each row runs from its site down to the next. */
function rowsOf(sites, scale) {
  const rows = drawnSites(sites).map((site, i, all) => {
    const { lengthMm, reachesNext } = rowExtent(site, all[i + 1], sites);
    const bottom = scale.y(site.depth_mm - lengthMm);
    return { site, top: Math.max(scale.y(site.depth_mm), scale.top), bottom, reachesNext };
  });
  return rows.filter((row) => row.bottom > row.top);
}

function drawBands(rows, lane, names) {
  const runs = [];
  for (const { site, top, bottom } of rows) {
    const last = runs.at(-1);
    if (last?.region === site.region && top - last.bottom < 0.5) last.bottom = bottom;
    else runs.push({ region: site.region, top, bottom });
  }
  return runs.filter((run) => run.region).map(({ region, top, bottom }) => {
    const [x, y, name] = [lane.width / 2, (top + bottom) / 2, names[region]];
    const upright = lane.width >= 52;
    const room = bottom - top;
    // Where the name does not fit, the region's shape stands in for it.
    let cue = room >= 12 && mark(region, x, y);
    if (room >= (upright ? 15 : name.length * 11 + 4)) {
      cue = label(x, y, name, "band-name centre middle");
      if (!upright) cue.setAttribute("transform", `rotate(-90 ${x} ${y})`);
    }
    return svg("g", { class: `band ${region}` }, rect(0, top, lane.width, room, ""), cue);
  });
}

function nrmsWidth(nrms, lane, limit) {
  return Math.min(nrms / limit, 1) * lane.width;
}

function drawNrms(estimate, rows, lane, scale, limit) {
  const ticks = [1, limit / 2, limit].map((nrms) => {
    const x = lane.x + nrmsWidth(nrms, lane, limit);
    return [
      line(x, scale.top, x, scale.bottom, nrms === 1 ? "baseline" : "grid"),
      (lane.width > 60 || nrms !== limit / 2) && label(x, scale.top - 6, `${nrms}`, "small centre"),
    ];
  });
  const bars = rows.filter(({ site }) => site.nrms !== null).map(({ site, top, bottom }) => {
    const height = bottom - top > 4 ? bottom - top - 1 : bottom - top;
    const width = nrmsWidth(site.nrms, lane, limit);
    return [
      rect(lane.x, top, width, height, `bar ${styleOf(estimate, site)}`),
      site.nrms > limit && label(lane.x + width, top + height / 2, "›", "lane-title middle"),
    ];
  });
  return [label(lane.x + lane.width / 2, 15, "NRMS", "lane-title centre"), bars, ticks];
}

/** The coordinates fill the lane. Where nothing was found that is mostly noise, and is drawn faint. Old journals have only ψ. */
function drawPsi(rows, lane, found) {
  const known = rows.filter(({ site }) => site.psi);
  const isOld = known.length > 0 && !known[0].site.phi;
  const columns = (isOld ? [0] : [0, 1]).map((k) => known.map(({ site }) => (site.phi ?? site.psi)[k]));
  const low = Math.min(...columns.flat());
  const span = Math.max(...columns.flat()) - low || 1;
  const paths = columns.map((values, k) => {
    const points = known.map(({ top, bottom }, i) => {
      const x = lane.x + 3 + ((values[i] - low) / span) * (lane.width - 6);
      const joined = known[i - 1]?.reachesNext && rows[rows.indexOf(known[i]) - 1] === known[i - 1];
      return `${joined ? "L" : "M"}${x.toFixed(1)} ${((top + bottom) / 2).toFixed(1)}`;
    });
    return points.length && svg("path", { d: points.join(""), class: k ? "second" : found ? "psi" : "psi faint" });
  });
  return [label(lane.x + lane.width / 2, 15, isOld ? "ψ¹" : "φ", "lane-title centre"), paths.reverse()];
}

function drawBorders(estimate, lanes, scale, width) {
  const y = (mm) => clamp(scale.y(mm), scale.top, scale.bottom);
  const left = lanes.band.width;
  let aboveY = scale.top - NAME_HEIGHT;
  return BORDERS.map(({ kind: key, name }) => {
    const [depthMm, interval] = [estimate[`${key}_mm`], estimate[`${key}_interval`]];
    const noDlor = key === "dlor_exit" && depthMm === estimate.stn_entry_mm;
    if (depthMm === null || noDlor) return null;
    const top = interval && y(interval.top_mm);
    // A name stands on its line, and only where it hides neither beta nor the border above.
    const named = lanes.envelope.width >= 160 && y(depthMm) - aboveY >= NAME_HEIGHT;
    aboveY = y(depthMm);
    return svg(
      "g",
      { class: `border ${key}${estimate.final ? "" : " provisional"}` },
      interval && rect(left, top, lanes.envelope.x - left, y(interval.bottom_mm) - top, "interval"),
      line(0, y(depthMm), width, y(depthMm), "halo"),
      line(0, y(depthMm), width, y(depthMm), "edge"),
      named && label(lanes.envelope.x + lanes.envelope.width - 3, y(depthMm) - 6, name, "border-name end"),
    );
  });
}

/** `onPick` is called with the site that was clicked, and whether the click was on a stretch's block. */
export function drawTrack(estimate, { size, scale, limit, lfp = null, picked, onPick }) {
  const lanes = lanesOf(size.width, estimate, lfp);
  const showsBorders = hasBorders(estimate.target);
  const namesWidth = estimate.blind ? lanes.band.width : Math.max(lanes.band.width - 100, 22) * (lanes.band.width > 160 ? 0.8 : 1);
  const pickedFrom = showsBorders ? 1 : lanes.band.width + 1;
  const changesAt = showsBorders && lanes.phi
    ? { left: lanes.phi.x - 7, right: lanes.phi.x + lanes.phi.width }
    : { left: namesWidth, right: size.width };
  const rows = rowsOf(estimate.sites, scale);
  const found = estimate.stn_entry_mm !== null;
  const inView = estimate.sites.filter((site) => scale.y(site.depth_mm) >= scale.top);
  const middles = new Map(rows.map((row) => [row.site.depth_mm, (row.top + row.bottom) / 2]));
  const pickedRow = picked && rows.find((row) => row.site.depth_mm === picked.depth_mm);
  const plots = {
    bars: (lane) => drawBars(rows, lane, scale),
    nrms: (lane) => drawNrms(estimate, rows, lane, scale, limit),
    phi: (lane) => drawPsi(rows, lane, found || estimate.changes.length > 0),
    envelope: (lane) => (lfp?.map && !lfp.hasRoom ? plots.lfpMap(lane) : [drawEnvelope(rows, lane), drawFrequencies(lane, scale)]),
    lfpMap: (lane) => drawLfpMap(estimate, lfp.map, lane, scale),
    lfpBeta: (lane) => drawLfpBeta(estimate, lfp, lane, scale),
  };
  const names = lanes.measures.map((lane) => lane.name);
  const drawing = picture(
    size,
    `${estimate.electrode}: ${showsBorders ? "regions" : "stretches"}, ${names.slice(0, -1).join(", ")} and ${names.at(-1)} against depth`,
    [lanes.band, ...lanes.measures].map(({ x, width }) =>
      rect(x, scale.top, width, scale.bottom - scale.top, "lane"),
    ),
    scale.ticksMm.map((mm) => line(0, scale.y(mm), size.width, scale.y(mm), mm ? "grid" : "target")),
    estimate.blind
      ? drawTeamRegions(estimate, scale, namesWidth)
      : showsBorders
      ? drawBands(rows, lanes.band, found ? BAND_NAMES : { ...BAND_NAMES, before: "outside" })
      : [
          label(namesWidth / 2, 15, namesWidth > 40 ? "team" : "", "lane-title centre"),
          label((namesWidth + lanes.band.width) / 2, 15, "stretch", "lane-title centre"),
          drawStretches(estimate, rows, namesWidth + 2, lanes.band.width - namesWidth - 2),
          drawTeamRegions(estimate, scale, namesWidth),
        ],
    lanes.measures.map((lane) => plots[lane.plot](lane)),
    drawBorders(estimate, lanes, scale, size.width),
    drawChanges(estimate, scale, { ...changesAt, shaded: [lanes.band.width, lanes.envelope.x] }),
    drawTeamMarks(estimate, scale, lanes.nrms.x, lanes.envelope.x),
    inView.filter(troubleOf).map((site) => mark(troubleOf(site), lanes.troubleX, middles.get(site.depth_mm) ?? scale.y(site.depth_mm))),
    pickedRow && rect(pickedFrom, pickedRow.top - 1, size.width - pickedFrom - 1, pickedRow.bottom - pickedRow.top + 2, "picked"),
  );
  drawing.addEventListener("click", (event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(drawing.getScreenCTM().inverse());
    const away = (row) => Math.max(row.top - y, y - row.bottom);
    if (rows.length) onPick(rows.reduce((best, row) => (away(row) < away(best) ? row : best)).site, !showsBorders && x <= lanes.band.width);
  });
  return drawing;
}

/** A layer over the track, so that a moving tip redraws nothing else. */
export function drawTip(estimate, depthMm, tip, { size, scale, limit, lfp }) {
  const { nrms } = lanesOf(size.width, estimate, lfp);
  const y = scale.y(depthMm);
  const reading = tip?.provisional && tip.nrms !== null;
  return picture(
    size,
    "The tip",
    line(0, y, size.width, y, "halo"),
    line(0, y, size.width, y, "tip-line"),
    reading && rect(nrms.x, y, nrmsWidth(tip.nrms, nrms, limit), 9, `reading ${tip.region}`),
    svg("path", { d: `M-9 ${y - 10}l15 10l-15 10z`, class: "tip" }),
  );
}
