// The large figures above each track.

import { hasBorders, teamNamesRegions } from "./aims.js";
import { html } from "./dom.js";
import { signed, withMinus } from "./format.js";
import { isWide, rangeText } from "./precision.js";
import { BORDERS } from "./vocabulary.js";

const CONFIDENCES = { low: "●○○", medium: "●●○", high: "●●●" };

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
    return html("div", { class: `region finding${estimate.stn_entry_mm === null && !estimate.blind && (hasBorders(estimate.target) || !estimate.changes.length) ? " missed" : ""}${wording.doubtful ? " uncertain" : ""}` }, parts);
  }
  const classes = ["region", tip.region ?? "unknown", tip.region && teamNamesRegions(estimate.target) && "elsewhere", tip.provisional && "provisional", tip.doubtful && "doubtful"];
  return html(
    "div",
    { class: classes.filter(Boolean).join(" ") },
    html("strong", {}, tip.label),
    html("span", {}, stale ? "last known, not live" : withMinus(tip.detail)),
  );
}

function intervalAt(estimate, place, depthMm) {
  if (depthMm === null) return null;
  if (hasBorders(estimate.target)) return estimate[`${BORDERS[place].kind}_interval`];
  return estimate.changes.find((change) => change.depth_mm === depthMm).interval;
}

/** A wide interval takes the depth's place, so that the eye gets the doubt first. */
export function drawBorders(estimate, wording, showsStrength) {
  return wording.borders.map(({ name, depth_mm, depth, interval, confidence, strength }, place) => {
    const span = intervalAt(estimate, place, depth_mm);
    const wide = span && isWide(span) && interval.includes(" to ");
    const grade = confidence && [CONFIDENCES[confidence], html("span", {}, ` ${confidence}`)];
    return html(
      "div",
      { class: `figure ${confidence ?? ""}${depth_mm === null ? " absent" : ""}${wide ? " wide" : ""}` },
      html("span", { class: "what" }, name),
      html("strong", {}, wide ? rangeText(span) : withMinus(depth)),
      html("span", { class: "span" }, wide ? `likeliest ${signed(depth_mm)}` : withMinus(interval)),
      html("span", { class: "confidence" }, grade, showsStrength && strength),
    );
  });
}
