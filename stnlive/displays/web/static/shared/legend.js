// @ts-check
// The key to the tracks' pictures. It lists only what they hold, and says what they leave out.

import { hasBorders } from "./aims.js";
import { REGION_NAMES, regionOf } from "./bands.js";
import { html, line, picture, rect, svg } from "./dom.js";
import { signed } from "./format.js";
import { hasUnplaced, NOT_PLACED, offScaleText } from "./lfp.js";
import { HIGH_DB, LOW_DB, RAMPS } from "./maps.js";
import { mark, troubleOf, TROUBLES } from "./marks.js";
import { BETA_HZ } from "./vocabulary.js";

/** @import { Estimate, TrackFrame } from "./types.js" */

/** One entry of a key. Its sample is 16 units square. @param {unknown} sample @param {string} name */
export function key(sample, name) {
  const drawn = picture({ width: 16, height: 16 }, "", sample);
  drawn.setAttribute("aria-hidden", "true");
  return html("li", {}, drawn, name);
}

/** @param {string} name @param {string[]} ramp */
function drawRamp(name, ramp) {
  const steps = ramp.map((fill, i) =>
    svg("rect", { x: 8 * i, y: 2, width: 8.4, height: 12, fill }),
  );
  const drawn = picture({ width: 8 * ramp.length, height: 16 }, "from dark to bright", steps);
  return html("li", {}, `${name} ${signed(LOW_DB, 0)}`, drawn, `${signed(HIGH_DB, 0)} dB`);
}

/** @param {Estimate[]} estimates @param {TrackFrame} frame */
function findingKeys(estimates, { stripsWidth, lanes }) {
  const { target, blind } = estimates[0];
  if (blind) return null;
  const edge = [rect(0, 2, 16, 12, "interval"), line(0, 8, 16, 8, "edge")];
  const sample = svg("g", { class: "edge-key" }, edge);
  if (!hasBorders(target)) return key(sample, "Change and its interval");
  const present = new Set(
    estimates.flatMap((estimate) => estimate.sites.map((site) => regionOf(estimate, site))),
  );
  const showsRegions = stripsWidth > 0 || lanes.some(({ plot }) => plot === "phi");
  const regions = Object.entries(REGION_NAMES).filter(([region]) => present.has(region));
  return [
    showsRegions && regions.map(([region, [, name]]) => key(mark(region, 8, 8), name)),
    estimates.some(({ stn_entry_mm }) => stn_entry_mm !== null) &&
      key(sample, "Border and its interval"),
  ];
}

/** @param {Estimate[]} estimates @param {TrackFrame} frame */
function laneKeys(estimates, { lanes }) {
  const has = (/** @type {string} */ plot) => lanes.some((lane) => lane.plot === plot);
  const hasArtifact = estimates.some(({ sites }) =>
    sites.some(({ lfp }) => lfp.some(({ flags }) => flags.length > 0)),
  );
  return [
    has("envelope") && drawRamp("Envelope", RAMPS.envelope),
    has("lfpMap") && drawRamp("Field potential (LFP)", RAMPS.lfp),
    (has("envelope") || has("lfpMap")) &&
      key(svg("path", { d: "M4 0v16M12 0v16", class: "beta" }), `Beta, ${BETA_HZ.join(" to ")} Hz`),
    has("phi") && [key(line(0, 8, 16, 8, "psi"), "φ¹"), key(line(0, 8, 16, 8, "second"), "φ²")],
    hasArtifact &&
      lanes.some(({ contact }) => contact) &&
      key(svg("path", { d: "M5 5l6 6m0-6l-6 6", class: "lfp-artifact" }), "LFP artifact"),
    key(svg("path", { d: "M4 3l8 5l-8 5z", class: "off-scale-key" }), "Off the scale"),
  ];
}

/** What the pictures leave out, in words. @param {Estimate[]} estimates @param {TrackFrame} frame @param {string} remedy Where the macro offset is set. */
export function omissions(estimates, { lanes, leftOut, scale }, remedy = "") {
  const hasPotentials = [...lanes, ...leftOut].some(({ contact }) => contact);
  const texts = [
    leftOut.length > 0 && `No room for: ${leftOut.map(({ titles }) => titles[0]).join(", ")}`,
    hasPotentials && hasUnplaced(estimates) && NOT_PLACED + remedy,
    lanes.some(({ contact }) => contact === "macro") && offScaleText(estimates, scale),
  ];
  return texts.filter(Boolean).map((text) => `${text}.`);
}

/** @param {Estimate[]} estimates @param {TrackFrame} frame @param {string} [remedy] */
export function drawLegend(estimates, frame, remedy) {
  /** @type {Set<string | null>} */
  const troubles = new Set(estimates.flatMap(({ sites }) => sites.map(troubleOf)));
  const troubleKeys = Object.entries(TROUBLES).filter(([kind]) => troubles.has(kind));
  const hasTeamMarks = estimates.some(({ annotations }) => annotations?.length > 0);
  return html(
    "ul",
    { class: "legend", "aria-label": "Key" },
    findingKeys(estimates, frame),
    laneKeys(estimates, frame),
    troubleKeys.map(([kind, name]) => key(mark(kind, 8, 8), name)),
    hasTeamMarks && key(svg("circle", { cx: 8, cy: 8, r: 7, class: "team-key" }), "The team's"),
    omissions(estimates, frame, remedy).map((text) => html("li", { class: "omission" }, text)),
  );
}
