// The right of the page: the suggested track, the embedding, and one site in detail.

import { sizeOf } from "./columns.js";
import { html, paint } from "./dom.js";
import { drawEmbedding } from "./embedding.js";
import { withMinus } from "./format.js";
import { drawSite } from "./site.js";
import { detailedSite, tracesOf } from "./sitetraces.js";
import { playSite } from "./sound.js";
import { act } from "./store.js";
import { traceLimit } from "./trace.js";

const byId = (id) => document.getElementById(id);

function drawSuggestion({ suggestion, final }) {
  if (!suggestion) return null;
  const title = final ? "★ Suggested: " : "★ Suggested so far: ";
  // A length stays on one line with its region and its unit.
  const reason = withMinus(suggestion.reason).replace(/ ([\d.]+) mm/g, "\u00a0$1\u00a0mm");
  return [html("h2", {}, title, html("bdi", {}, suggestion.electrode)), html("p", {}, reason)];
}

export function paintSide(state, scene, { onPick, onCloseUp }) {
  const { shown, focus, picked } = scene;
  const { byPsi1 } = state.display;
  const isBrief = state.display.view === "record";
  const estimate = shown?.estimates[focus];
  byId("side").hidden = !estimate;
  if (!estimate) return;
  const pick = (site) => onPick(focus, site);
  const site = detailedSite(scene);
  const trace = site && tracesOf(state, shown, focus)[site.index];
  const limitUv = traceLimit(shown.estimates);

  paint(byId("suggestion"), [estimate], () => drawSuggestion(estimate));
  paint(byId("site-title"), [Boolean(picked)], () => (picked ? "Chosen site" : "Latest site. Tap a track for another."));
  byId("latest").hidden = !picked;
  byId("latest").onclick = () => onPick(null, null);
  byId("site-panel").classList.toggle("chosen", Boolean(picked));
  paint(byId("site"), [site, trace, isBrief], () =>
    site ? drawSite(estimate, site, { trace, limitUv, onPick: pick, isBrief }) : "No site yet",
  );
  byId("site-tools").hidden = !site;
  byId("play").onclick = act(playSite, shown, focus, site);
  byId("close-up").onclick = () => onCloseUp(focus, site);
  byId("embedding-panel").hidden = isBrief || Boolean(estimate.blind);
  if (byId("embedding-panel").hidden) return;
  paint(byId("embedded"), [estimate.electrode], () => estimate.electrode);
  const size = sizeOf(byId("embedding"));
  paint(byId("embedding"), [estimate, site, size.width, size.height, byPsi1], () =>
    drawEmbedding(estimate, { size, picked: site, onPick: pick, byPsi1 }),
  );
}
