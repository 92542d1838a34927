// One electrode against depth: its regions or stretches, its lanes, and the borders and marks across them.

import { hasBorders } from "./aims.js";
import { drawBands } from "./bands.js";
import { barTicks, barWidth, drawBars, drawBaseline } from "./bars.js";
import { label, line, picture, rect, svg } from "./dom.js";
import { clamp, signed } from "./format.js";
import { drawLaneHead } from "./lanes.js";
import { drawLfpBeta, drawLfpMap, LFP_TICKS } from "./lfp.js";
import { drawEnvelope, envelopeTicks } from "./maps.js";
import { mark, troubleOf } from "./marks.js";
import { rowsOf } from "./rows.js";
import { tameRange } from "./scales.js";
import { drawChanges, drawChangeStrengths, drawStretches, drawTeamRegions, styleOf } from "./stretches.js";
import { drawTeamMarks } from "./team.js";
import { labelIn } from "./text.js";
import { BORDERS } from "./vocabulary.js";

const NAME_HEIGHT = 19;

function barsOf(rows, field, styleOfSite) {
  const known = rows.filter(({ site }) => typeof site[field] === "number");
  return known.map(({ site, top, bottom }) => ({ value: site[field], style: styleOfSite(site), top, bottom }));
}

/** The coordinates fill the lane. Where nothing was found that is mostly noise, and is drawn faint. Old journals have only ψ. */
function drawPsi(rows, lane, scale, found) {
  const known = rows.filter(({ site }) => site.psi);
  const isOld = known.length > 0 && !known[0].site.phi;
  const columns = (isOld ? [0] : [0, 1]).map((k) => known.map(({ site }) => (site.phi ?? site.psi)[k]));
  const [low, high] = tameRange(columns);
  const paths = columns.map((values, k) => {
    const points = known.map(({ top, bottom }, i) => {
      const x = lane.x + clamp((values[i] - low) / (high - low), 0, 1) * lane.width;
      const joined = known[i - 1]?.reachesNext && known[i - 1].bottom >= top - 0.5;
      return `${joined ? "L" : "M"}${x.toFixed(1)} ${((top + bottom) / 2).toFixed(1)}`;
    });
    return points.length && svg("path", { d: points.join(""), class: k ? "second" : found ? "psi" : "psi faint" });
  });
  const ticks = [low, high].map((value, end) => [end, signed(value, Number.isInteger(value) ? 0 : 1)]);
  return [drawLaneHead(isOld ? { ...lane, unit: "ψ¹" } : lane, scale, ticks), paths.reverse()];
}

function drawLane(estimate, rows, lane, scale) {
  const head = (ticks) => drawLaneHead(lane, scale, ticks);
  switch (lane.plot) {
    case "nrms":
      return [
        head([[1 / lane.limit, "1"], [1, `${lane.limit}`]]),
        drawBars(barsOf(rows, "nrms", (site) => `bar ${styleOf(estimate, site)}`), lane),
        drawBaseline(lane, scale),
      ];
    case "bars":
      return [head(barTicks(lane)), drawBars(barsOf(rows, lane.field, () => "rate"), lane)];
    case "phi":
      return drawPsi(rows, lane, scale, estimate.stn_entry_mm !== null || estimate.changes.length > 0);
    case "envelope":
      return [head(envelopeTicks(lane)), drawEnvelope(rows, lane, scale)];
    case "changes":
      return [head(barTicks(lane)), drawChangeStrengths(estimate, lane, scale)];
    case "lfpMap":
      return [head(LFP_TICKS), drawLfpMap(estimate, lane, scale)];
    case "lfpBeta":
      return [head(barTicks(lane)), drawLfpBeta(estimate, lane, scale)];
  }
}

function drawStrips(estimate, rows, { strips: { regions, team, stretches }, scale }) {
  const title = (text, x, width) => labelIn(text, { x, width, top: 0, bottom: scale.top - 2 }, "lane-title");
  return [
    regions && [title("Region", 0, regions), drawBands(estimate, rows, regions)],
    stretches && [title("Stretch", team, stretches), drawStretches(estimate, rows, team + 2, stretches - 2)],
    team && [title("Team", 0, team), drawTeamRegions(estimate, scale, team)],
  ];
}

function drawBorders(estimate, { size: { width }, scale, lanes }, [left, right]) {
  const y = (mm) => clamp(scale.y(mm), scale.top, scale.bottom);
  let aboveY = scale.top - NAME_HEIGHT;
  return BORDERS.map(({ kind: key, name }) => {
    const [depthMm, interval] = [estimate[`${key}_mm`], estimate[`${key}_interval`]];
    const noDlor = key === "dlor_exit" && depthMm === estimate.stn_entry_mm;
    if (depthMm === null || noDlor) return null;
    const top = interval && y(interval.top_mm);
    // A name stands on its line, and only where it hides neither beta, the head nor the border above.
    const named = lanes.at(-1)?.width >= 160 && y(depthMm) - Math.max(aboveY, scale.top) >= NAME_HEIGHT;
    aboveY = y(depthMm);
    return svg(
      "g",
      { class: `border ${key}${estimate.final ? "" : " provisional"}` },
      interval && rect(left, top, right - left, y(interval.bottom_mm) - top, "interval"),
      line(0, y(depthMm), width, y(depthMm), "halo"),
      line(0, y(depthMm), width, y(depthMm), "edge"),
      named && label(width - 3, y(depthMm) - 6, name, "border-name end"),
    );
  });
}

/** `onPick` is called with the site that was clicked, and whether the click was on a stretch's block. */
export function drawTrack(estimate, frame, picked, onPick) {
  const { size, scale, strips, stripsWidth, lanes } = frame;
  const showsBorders = hasBorders(estimate.target);
  const pickedFrom = showsBorders ? 1 : stripsWidth + 1;
  // Intervals and marks lie over the first lane, whose bars leave the most room.
  const firstEnd = lanes.length ? lanes[0].x + lanes[0].width : size.width;
  const rows = rowsOf(estimate.sites, scale);
  const inView = estimate.sites.filter((site) => scale.y(site.depth_mm) >= scale.top);
  const middles = new Map(rows.map((row) => [row.site.depth_mm, (row.top + row.bottom) / 2]));
  const pickedRow = picked && rows.find((row) => row.site.depth_mm === picked.depth_mm);
  const drawing = picture(
    size,
    `${estimate.electrode} against depth: ${lanes.map(({ titles }) => titles[0]).join(", ")}`,
    [{ x: 0, width: stripsWidth }, ...lanes].map(({ x, width }) =>
      rect(x, scale.top, width, scale.bottom - scale.top, "lane"),
    ),
    scale.ticksMm.map((mm) => line(0, scale.y(mm), size.width, scale.y(mm), mm ? "grid" : "target")),
    drawStrips(estimate, rows, frame),
    lanes.map((lane) => svg("g", { "data-lane": lane.field }, drawLane(estimate, rows, lane, scale))),
    drawBorders(estimate, frame, [stripsWidth, firstEnd]),
    !showsBorders && drawChanges(estimate, scale, { left: strips.team, right: size.width, shaded: [stripsWidth, firstEnd] }),
    drawTeamMarks(estimate, scale, { left: stripsWidth, right: size.width, lettersFrom: Math.max(firstEnd - 26, stripsWidth + 12) }),
    inView.filter(troubleOf).map((site) => mark(troubleOf(site), firstEnd - 8, middles.get(site.depth_mm) ?? scale.y(site.depth_mm))),
    pickedRow && rect(pickedFrom, pickedRow.top - 1, size.width - pickedFrom - 1, pickedRow.bottom - pickedRow.top + 2, "picked"),
  );
  drawing.addEventListener("click", (event) => {
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(drawing.getScreenCTM().inverse());
    const away = (row) => Math.max(row.top - y, y - row.bottom);
    if (rows.length) onPick?.(rows.reduce((best, row) => (away(row) < away(best) ? row : best)).site, !showsBorders && x <= stripsWidth);
  });
  return drawing;
}

/** A layer over the track, so that a moving tip redraws nothing else. */
export function drawTip(depthMm, tip, { size, scale, lanes }) {
  const nrms = lanes.find(({ plot }) => plot === "nrms");
  const y = scale.y(depthMm);
  const reading = nrms && tip?.provisional && tip.nrms !== null;
  return picture(
    size,
    "The tip",
    line(0, y, size.width, y, "halo"),
    line(0, y, size.width, y, "tip-line"),
    reading && rect(nrms.x, y, barWidth(nrms, tip.nrms), 9, `reading ${tip.region}`),
    svg("path", { d: `M-7 ${y - 9}l13 9l-13 9z`, class: "tip" }),
  );
}
