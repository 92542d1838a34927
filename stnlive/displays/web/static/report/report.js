// Draws the report's pictures with the live page's modules.

import { html } from "../shared/dom.js";
import { drawEmbedding } from "../shared/embedding.js";
import { drawLeadBesideTrack, leadRange } from "../shared/lead.js";
import { drawFieldPotentials, fullBetas, hasUnplaced, NOT_PLACED, placedContacts } from "../shared/lfp.js";
import { drawLegend } from "../shared/marks.js";
import { depthRange, depthScale, drawAxis, nrmsLimit } from "../shared/scales.js";
import { drawSite } from "../shared/site.js";
import { drawStack, stackSeconds } from "../shared/stack.js";
import { traceLimit } from "../shared/trace.js";
import { drawTrack } from "../shared/track.js";

// In the pictures' own units. A trajectory with five tracks fills one A4 or Letter page.
const WIDTH = 1000;
const AXIS_WIDTH = 48;
const GAP = 12;
const TRACK_HEIGHT = 560;
const EMBEDDING = { width: 300, height: 170 };

function drawPictures(holder, { estimates, traces }, picked = null) {
  const size = { width: (WIDTH - AXIS_WIDTH) / estimates.length - GAP, height: TRACK_HEIGHT };
  const scale = depthScale(depthRange(estimates), size.height);
  const limit = nrmsLimit(estimates);
  const embeddingSize = { ...EMBEDDING, width: Math.min(size.width, EMBEDDING.width) };
  const detail = html("div", { class: "site" });
  const columns = estimates.map((estimate, place) => {
    const onPick = (site) => drawPictures(holder, { estimates, traces }, site);
    const own = estimate.sites.includes(picked) ? picked : null;
    if (own) {
      const close = html("button", { type: "button", "aria-label": "Close" }, "×");
      close.addEventListener("click", () => onPick(null));
      const trace = traces[place][own.index] ?? null;
      detail.append(...drawSite(estimate, own, { trace, limitUv: traceLimit(estimates), onPick }));
      detail.firstChild.append(close);
    }
    const embedding = drawEmbedding(estimate, { size: embeddingSize, picked: own, onPick });
    embedding.style.width = `${(100 * embeddingSize.width) / size.width}%`;
    return html(
      "div",
      { class: "column" },
      html("h3", {}, estimate.electrode),
      html("div", { class: "track" }, drawTrack(estimate, { size, scale, limit, picked: own, onPick })),
      embedding,
    );
  });
  const axis = drawAxis({ width: AXIS_WIDTH, height: size.height }, scale);
  const hint = html("p", { class: "hint" }, "Click a site for its trace and quality.");
  holder.replaceChildren(html("div", { class: "columns" }, html("div", { class: "axis" }, axis), columns), drawLegend(estimates[0].target), hint, detail);
}

function start() {
  const descents = JSON.parse(document.getElementById("data").textContent);
  document.querySelectorAll(".pictures").forEach((holder, i) => drawPictures(holder, descents[i]));
  document.querySelectorAll(".descent").forEach((section, i) =>
    section.querySelectorAll(".lead-picture").forEach((holder, k) => {
      const lead = descents[i].leads[k];
      const estimate = descents[i].estimates[lead.track_index];
      holder.append(drawLeadBesideTrack(estimate, lead, { width: 600, height: 360 }, leadRange(estimate, lead)));
    }),
  );
  document.querySelectorAll(".stacks").forEach((holder, i) => {
    const { estimates, traces } = descents[i];
    const frame = { width: WIDTH / estimates.length, limitUv: traceLimit(estimates), seconds: stackSeconds(traces[0]), picked: null, onPick() {} };
    holder.append(...estimates.map((estimate, place) => html("div", {}, html("h4", {}, estimate.electrode), drawStack(estimate, traces[place], frame))));
  });
  document.querySelectorAll(".potentials").forEach((holder) => {
    const { estimates } = descents[holder.dataset.place];
    const contacts = placedContacts(estimates);
    const size = { width: (WIDTH - AXIS_WIDTH) / estimates.length - GAP, height: TRACK_HEIGHT };
    const depthsMm = estimates.flatMap(({ sites }) => sites.flatMap(({ lfp }) => lfp.map((own) => own.depth_mm ?? -Infinity)));
    const range = depthRange(estimates);
    const scale = depthScale({ ...range, topMm: Math.max(range.topMm, ...depthsMm) }, size.height);
    const columns = estimates.map((estimate) => html("div", { class: "column" }, html("h3", {}, estimate.electrode), drawFieldPotentials(estimate, { contacts, fulls: fullBetas(estimates) }, size, scale)));
    const axis = html("div", { class: "axis" }, drawAxis({ width: AXIS_WIDTH, height: size.height }, scale));
    if (contacts.length) holder.append(html("div", { class: "columns" }, axis, columns));
    if (hasUnplaced(estimates)) holder.append(html("p", { class: "caution" }, `${NOT_PLACED}.`));
  });
}

// Node imports this file too, and has no page to start.
if (globalThis.document) start();
