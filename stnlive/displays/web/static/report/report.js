// Draws the report's pictures with the live page's modules.

import { asDrawn } from "../shared/bands.js";
import { html } from "../shared/dom.js";
import { drawEmbedding } from "../shared/embedding.js";
import { trackFrame } from "../shared/lanes.js";
import { drawLeadBesideTrack, leadFrame, leadRange } from "../shared/lead.js";
import { drawLegend } from "../shared/legend.js";
import { hasUnplaced, NOT_PLACED } from "../shared/lfp.js";
import { depthRange, depthScale, drawAxis } from "../shared/scales.js";
import { drawSite } from "../shared/site.js";
import { drawStack, stackScale, stackSeconds } from "../shared/stack.js";
import { drawTerms } from "../shared/terms.js";
import { traceLimit } from "../shared/trace.js";
import { drawTrack } from "../shared/track.js";

// In the pictures' own units, which are about a pixel on A4 or Letter paper.
const WIDTH = 730;
const AXIS_WIDTH = 42;
const GAP = 5;
const TRACK_HEIGHT = 350;
const EMBEDDING = { width: 210, height: 100 };
// The tables of stretches and of sites hold the other measures.
const LANES = ["nrms", "envelope_db", "spike_rate_hz", "phi"];
const POTENTIAL_LANES = ["micro_map", "micro_beta", "macro_map", "macro_beta"];
const LEAD_SIZE = { width: WIDTH, height: 330 };

/** Paper has no switches, so the lanes that one picture has no room for go on in the next. */
function framesOf(estimates, lanes, range) {
  const size = { width: (WIDTH - AXIS_WIDTH) / estimates.length - GAP, height: TRACK_HEIGHT };
  let wanted = lanes;
  const frames = [];
  while (wanted.length) {
    const frame = trackFrame(estimates, wanted, size, depthScale(range, size.height), wanted !== LANES);
    if (!frame.lanes.length) return frame.leftOut.length ? [...frames, frame] : frames;
    frames.push({ ...frame, leftOut: [] });
    wanted = frame.leftOut.map(({ field }) => field);
  }
  return frames;
}

function drawFigure(estimates, frame, drawColumn) {
  const columns = estimates.map((estimate, place) => html("div", { class: "column" }, html("h3", {}, estimate.electrode), drawColumn(estimate, place)));
  const axis = html("div", { class: "axis" }, drawAxis({ width: AXIS_WIDTH, height: frame.size.height }, frame.scale));
  return html("div", { class: "figure" }, html("div", { class: "columns" }, axis, columns), drawLegend(estimates, frame));
}

function drawPictures(holder, { estimates, traces }, picked = null) {
  const onPick = (site) => drawPictures(holder, { estimates, traces }, site);
  const ownOf = (estimate) => (estimate.sites.includes(picked) ? picked : null);
  const detail = html("div", { class: "site" });
  const place = estimates.findIndex(ownOf);
  if (place >= 0) {
    const close = html("button", { type: "button", "aria-label": "Close", onclick: () => onPick(null) }, "×");
    const trace = traces[place][picked.index] ?? null;
    detail.append(...drawSite(estimates[place], picked, { trace, limitUv: traceLimit(estimates), onPick }));
    detail.firstChild.append(close);
  }
  const frames = framesOf(estimates, LANES, depthRange(estimates));
  const figures = frames.map((frame) =>
    drawFigure(estimates, frame, (estimate) => {
      const track = html("div", { class: "track" }, drawTrack(estimate, frame, ownOf(estimate), onPick));
      if (!frame.lanes.some(({ plot }) => plot === "phi")) return track;
      const size = { ...EMBEDDING, width: Math.min(frame.size.width, EMBEDDING.width) };
      const embedding = drawEmbedding(estimate, { size, picked: ownOf(estimate), onPick });
      embedding.style.width = `${(100 * size.width) / frame.size.width}%`;
      return [track, embedding];
    }),
  );
  const hint = html("p", { class: "hint" }, "Click a site for its trace and quality.");
  holder.replaceChildren(...figures, hint, detail);
}

function drawPotentials(estimates) {
  const depthsMm = estimates.flatMap(({ sites }) => sites.flatMap(({ lfp }) => lfp.map((own) => own.depth_mm ?? -Infinity)));
  const range = depthRange(estimates);
  const frames = framesOf(estimates, POTENTIAL_LANES, { ...range, topMm: Math.max(range.topMm, ...depthsMm) });
  const about = "Each contact is drawn at its own depth. Field potentials move no border and no proposal.";
  return [
    html("p", {}, frames.length || !hasUnplaced(estimates) ? about : `${NOT_PLACED}.`),
    ...frames.map((frame) => drawFigure(estimates, frame, (estimate) => drawTrack(estimate, frame))),
  ];
}

function start() {
  const descents = JSON.parse(document.getElementById("data").textContent).map((descent) => ({ ...descent, estimates: descent.estimates.map(asDrawn) }));
  document.querySelectorAll(".pictures").forEach((holder, i) => drawPictures(holder, descents[i]));
  document.querySelectorAll(".descent").forEach((section, i) =>
    section.querySelectorAll(".lead-picture").forEach((holder, k) => {
      const lead = descents[i].leads[k];
      const estimate = descents[i].estimates[lead.track_index];
      const range = leadRange(estimate, lead);
      holder.append(drawLeadBesideTrack(estimate, lead, LEAD_SIZE, range), drawLegend([estimate], leadFrame(estimate, LEAD_SIZE, range)));
    }),
  );
  document.querySelectorAll(".stacks").forEach((holder, i) => {
    const { estimates, traces } = descents[i];
    // The rows shrink until the whole track fits one page, and its text keeps its size.
    const rows = { top: 10, height: Math.min(20, 760 / estimates[0].sites.length) };
    const height = rows.top + rows.height * estimates[0].sites.length + 30;
    const frame = { width: (WIDTH + GAP) / estimates.length - GAP, height, rows, limitUv: traceLimit(estimates), seconds: stackSeconds(traces[0]), picked: null, onPick() {} };
    holder.before(html("p", {}, `${stackScale(frame, estimates[0].unit)}. Signal that was left out is pale.`));
    holder.append(...estimates.map((estimate, place) => html("div", {}, html("h4", {}, estimate.electrode), drawStack(estimate, traces[place], frame))));
  });
  document.querySelectorAll(".potentials").forEach((holder) => holder.append(...drawPotentials(descents[holder.dataset.place].estimates)));
  document.querySelector(".terms")?.append(...drawTerms([...document.querySelectorAll(".figure, .lead-picture")]));
}

// Node imports this file too, and has no page to start.
if (globalThis.document) start();
