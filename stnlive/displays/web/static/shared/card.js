// The large figures above each track.

import { hasBorders, teamNamesRegions } from "./aims.js";
import { html } from "./dom.js";
import { withMinus } from "./format.js";

const CONFIDENCES = { low: "●○○ low", medium: "●●○ medium", high: "●●● high" };

export function drawName(estimate) {
  const suggested = estimate.suggestion?.electrode === estimate.electrode;
  return [
    html("bdi", { title: estimate.electrode }, estimate.electrode),
    suggested && html("span", { class: "suggested" }, "★", html("span", {}, " Suggested")),
  ];
}

/** Where the tip is now or, once the track has ended, what was found. */
export function drawRegion(estimate, wording, tip, stale) {
  if (!tip) {
    const parts = [html("strong", {}, wording.status), html("span", {}, wording.lengths)];
    return html("div", { class: `region finding${estimate.stn_entry_mm === null && (hasBorders(estimate.target) || !estimate.changes.length) ? " missed" : ""}${wording.doubtful ? " uncertain" : ""}` }, parts);
  }
  const classes = ["region", tip.region ?? "unknown", tip.region && teamNamesRegions(estimate.target) && "elsewhere", tip.provisional && "provisional", tip.doubtful && "doubtful"];
  return html(
    "div",
    { class: classes.filter(Boolean).join(" ") },
    html("strong", {}, tip.label),
    html("span", {}, stale ? "last known, not live" : withMinus(tip.detail)),
  );
}

export function drawBorders(wording) {
  return wording.borders.map(({ name, depth_mm, depth, interval, confidence, strength }) =>
    html(
      "div",
      { class: `figure ${confidence ?? ""}${depth_mm === null ? " absent" : ""}` },
      html("span", { class: "what" }, name),
      html("strong", {}, withMinus(depth)),
      html("span", { class: "span" }, withMinus(interval)),
      html("span", { class: "confidence", title: strength ? "Strength" : "Confidence" }, strength || CONFIDENCES[confidence]),
    ),
  );
}
