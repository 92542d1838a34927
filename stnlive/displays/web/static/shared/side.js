// The right of the page: the suggested track, the embedding, and one site in detail.

import { openCloseUp } from "./closeup.js";
import { sizeOf } from "./columns.js";
import { html, paint } from "./dom.js";
import { drawEmbedding } from "./embedding.js";
import { withMinus } from "./format.js";
import { drawSite } from "./site.js";
import { playSite } from "./sound.js";
import { traceLimit } from "./trace.js";

const byId = (id) => document.getElementById(id);

async function fetchTrace(shown, estimate, site) {
  const { case_id, descent } = shown;
  const query = new URLSearchParams({ case_id, descent, electrode: estimate.electrode, index: site.index });
  const answer = await fetch(`trace?${query}`).catch(() => null);
  return answer?.status === 200 ? answer.json() : null;
}

function drawSuggestion({ suggestion, final }) {
  if (!suggestion) return null;
  const title = final ? "★ Suggested: " : "★ Suggested so far: ";
  // A length stays on one line with its region and its unit.
  const reason = withMinus(suggestion.reason).replace(/ ([\d.]+) mm/g, "\u00a0$1\u00a0mm");
  return [html("h2", {}, title, html("bdi", {}, suggestion.electrode)), html("p", {}, reason)];
}

export function paintSide(view, onPick) {
  const { now, shown, focus, picked, byPsi1 } = view;
  const estimate = shown?.estimates[focus];
  byId("side").hidden = !estimate;
  if (!estimate) return;
  const pick = (site) => onPick(focus, site);
  const latest = estimate.sites.reduce((a, b) => (b.index > a.index ? b : a), estimate.sites[0]);
  const site = picked ?? latest;
  const limitUv = traceLimit(shown.estimates);

  paint(byId("suggestion"), [estimate], () => drawSuggestion(estimate));
  paint(byId("site-title"), [Boolean(picked)], () => (picked ? "Chosen site" : "Latest site. Click a track for another."));
  byId("latest").hidden = !picked;
  byId("site-panel").classList.toggle("chosen", Boolean(picked));
  // A site's trace may arrive after its estimate, so the latest one is asked for again.
  paint(byId("site"), [site, site === latest && now.site_traces], () =>
    site ? drawSite(estimate, site, { loading: fetchTrace(shown, estimate, site), limitUv, onPick: pick }) : "No site yet",
  );
  byId("site-tools").hidden = !site;
  byId("play").onclick = () => playSite(shown, estimate, site);
  byId("close-up").onclick = () => openCloseUp(view, shown, estimate, site, fetchTrace(shown, estimate, site));
  byId("embedding-panel").hidden = Boolean(estimate.blind);
  if (estimate.blind) return;
  paint(byId("embedded"), [estimate.electrode], () => estimate.electrode);
  const size = sizeOf(byId("embedding"));
  paint(byId("embedding"), [estimate, site, size.width, size.height, byPsi1], () =>
    drawEmbedding(estimate, { size, picked: site, onPick: pick, byPsi1 }),
  );
}
