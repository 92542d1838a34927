// @ts-check
// One site's own samples, from its whole length down to single spikes, and its envelope's spectrum.

import { sizeOf } from "./columns.js";
import { button, html, label, line, paint, picture, rect, svg } from "./dom.js";
import { clamp, signed } from "./format.js";
import { causeOf, fail } from "./notices.js";
import { parseSignal } from "./samples.js";
import { tracesOf } from "./sitetraces.js";
import { playSite, signalAddress } from "./sound.js";
import { changePanel, hidePanel } from "./state.js";
import { act, dispatch } from "./store.js";
import { BETA_HZ, ENVELOPE_HZ } from "./vocabulary.js";

/** @import { PageState, Panel, PanelContent, Scene, Signal, Site, Size, TimeWindow, Update, Want } from "./types.js" */

const SHORTEST_S = 0.005;
const ZOOM = 3;
const FOOT = 22;

/** Whole numbers would hide signal with no scale, whose values may all be under one. @param {number} value */
const rounded = (value) => (value < 10 ? Number(value.toPrecision(2)) : Math.round(value));

/** @param {Signal} signal @param {TimeWindow} window @param {number | null} thresholdUv @param {Size} size @param {string} unit */
function drawSamples({ samplesUv, rateHz }, { fromS, spanS }, thresholdUv, size, unit) {
  const part = samplesUv.subarray(Math.round(fromS * rateHz), Math.round((fromS + spanS) * rateHz));
  const peakUv = part.reduce((most, uv) => Math.max(most, Math.abs(uv)), 1.5 * (thresholdUv ?? 0));
  const limitUv = peakUv < 10 ? rounded(1.05 * peakUv) || 1 : Math.ceil(peakUv);
  const y = (/** @type {number} */ uv) => ((size.height - FOOT) / 2) * (1 - uv / limitUv);
  const columns = Math.min(part.length, Math.round(size.width));
  const points = Array.from({ length: columns }, (_, column) => {
    const inColumn = part.subarray(
      (column * part.length) / columns,
      ((column + 1) * part.length) / columns,
    );
    return `${((column * size.width) / columns).toFixed(1)} ${y(Math.max(...inColumn)).toFixed(1)}V${y(Math.min(...inColumn)).toFixed(1)}`;
  });
  const thresholds = (thresholdUv ? [thresholdUv, -thresholdUv] : []).map((uv) =>
    line(0, y(uv), size.width, y(uv), "threshold"),
  );
  const span = spanS < 1 ? `${(1000 * spanS).toFixed(0)} ms` : `${spanS.toFixed(1)} s`;
  const caption = `${span} from ${fromS.toFixed(3)} s, ±${limitUv} ${unit}${thresholdUv ? `, threshold ±${rounded(thresholdUv)} ${unit}` : ""}`;
  const parts = [
    rect(0, 0, size.width, size.height - FOOT, "lane"),
    svg("path", { d: `M${points.join("L")}`, class: "samples" }),
    thresholds,
  ];
  return picture(
    size,
    "The site's samples",
    parts,
    label(0, size.height - 4, caption, "lane-title"),
  );
}

/** @param {number[]} envelopeDb @param {Size} size */
function drawSpectrum(envelopeDb, size) {
  const x = (/** @type {number} */ hz) =>
    50 + ((size.width - 70) * Math.log(hz / 3)) / Math.log(200 / 3);
  const y = (/** @type {number} */ db) => ((size.height - FOOT) * (15 - clamp(db, -8, 15))) / 23;
  const [low, high] = BETA_HZ.map(x);
  return picture(
    size,
    "The envelope's spectrum",
    rect(low, 0, high - low, size.height - FOOT, "lane"),
    label((low + high) / 2, 15, "beta", "lane-title centre"),
    label(size.width - 20, 15, "Envelope power over its mean", "lane-title end"),
    [0, 10].map((db) => [
      line(50, y(db), size.width - 20, y(db), "baseline"),
      label(44, y(db), `${db} dB`, "small end middle"),
    ]),
    [4, 8, ...BETA_HZ, 60, 150].map((hz) =>
      label(x(hz), size.height - 4, `${hz} Hz`, "small centre"),
    ),
    svg("path", {
      d: `M${envelopeDb.map((db, band) => `${x(ENVELOPE_HZ[band])} ${y(db)}`).join("L")}`,
      class: "psi spectrum",
    }),
  );
}

/** @param {number} trackIndex @param {Site} site @returns {Omit<Panel, "id">} */
export const closeUpOf = (trackIndex, site) => ({
  name: "close-up",
  trackIndex,
  siteIndex: site.index,
});

/** @param {PageState} state @param {Scene} scene */
function subjectOf({ panel }, { shown }) {
  if (panel?.name !== "close-up" || !shown) return null;
  const { trackIndex = 0, siteIndex } = panel;
  const site = shown.estimates[trackIndex]?.sites.find(({ index }) => index === siteIndex);
  return site ? { panel, shown, trackIndex, site } : null;
}

/** @template {PageState} S @param {S} state @param {Scene} scene @returns {Want<S>[]} */
export function wantedSignal(state, scene) {
  const subject = subjectOf(state, scene);
  if (!subject || subject.panel.signal) return [];
  /** @type {Want<S>["receive"]} */
  const receive = (next, { body, error }) =>
    error
      ? fail(hidePanel(next), causeOf(error))
      : changePanel(next, { signal: parseSignal(body) });
  const address = signalAddress(subject.shown, subject.trackIndex, subject.site);
  return [{ name: "signal", address, version: 0, receive }];
}

const secondsOf = (/** @type {Signal} */ { samplesUv, rateHz }) => samplesUv.length / rateHz;

/** @param {Panel} panel @param {Signal} signal */
const windowOf = (panel, signal) => panel.window ?? { fromS: 0, spanS: secondsOf(signal) };

/** Centres the window on a time, and stretches it by a factor. @type {Update<[centreS: number, factor: number]>} */
function lookAt(state, centreS, factor) {
  if (!state.panel?.signal) return state;
  const wholeS = secondsOf(state.panel.signal);
  const wantedS = windowOf(state.panel, state.panel.signal).spanS * factor;
  const spanS = Math.min(Math.max(wantedS, SHORTEST_S), wholeS);
  return changePanel(state, {
    window: { fromS: clamp(centreS - spanS / 2, 0, wholeS - spanS), spanS },
  });
}

/** Zooms in on the tallest sample between two shares of the window, and so lands on a spike. @type {Update<[from: number, to: number]>} */
function zoomIn(state, from, to) {
  if (!state.panel?.signal) return state;
  const { samplesUv, rateHz } = state.panel.signal;
  const { fromS, spanS } = windowOf(state.panel, state.panel.signal);
  const [first, last] = [from, to].map((share) =>
    Math.round((fromS + clamp(share, 0, 1) * spanS) * rateHz),
  );
  const part = samplesUv.subarray(first, last);
  const tallest = part.reduce((best, uv, i) => (Math.abs(uv) > Math.abs(part[best]) ? i : best), 0);
  return lookAt(state, (first + tallest) / rateHz, 1 / ZOOM);
}

/** @param {MouseEvent} event */
function zoomAtClick({ clientX, currentTarget }) {
  const { x, width } = /** @type {Element} */ (currentTarget).getBoundingClientRect();
  const share = (clientX - x) / width;
  dispatch(zoomIn, share - 0.01, share + 0.01);
}

/** @param {TimeWindow} window @param {number} wholeS */
function drawSlider({ fromS, spanS }, wholeS) {
  const oninput = (/** @type {Event} */ { target }) => {
    const share = Number(/** @type {HTMLInputElement} */ (target).value);
    dispatch(lookAt, share * (wholeS - spanS) + spanS / 2, 1);
  };
  const value = fromS / (wholeS - spanS || 1);
  return html("input", {
    type: "range",
    min: 0,
    max: 1,
    step: "any",
    value,
    "aria-label": "Time",
    oninput,
  });
}

/** @param {PageState} state @param {Scene} scene @returns {PanelContent | null} */
export function drawCloseUp(state, scene) {
  const subject = subjectOf(state, scene);
  const signal = subject?.panel.signal;
  if (!subject || !signal) return null;
  const { panel, shown, trackIndex, site } = subject;
  const { electrode, unit } = shown.estimates[trackIndex];
  const window = windowOf(panel, signal);
  const thresholdUv = tracesOf(state, shown, trackIndex)[site.index]?.threshold_uv ?? null;
  const controls = [
    button("Zoom in", act(zoomIn, 0.25, 0.75)),
    button("Zoom out", act(lookAt, window.fromS + window.spanS / 2, ZOOM)),
    button("▶ Play", act(playSite, shown, trackIndex, site)),
  ];
  const body = html(
    "div",
    { class: "close-up" },
    html("div", { class: "close plot", "data-picture": "", onclick: zoomAtClick }),
    drawSlider(window, secondsOf(signal)),
    html("div", { class: "steps" }, controls),
    html("div", { class: "plot", "data-picture": "" }),
  );
  /** @param {HTMLElement} frame */
  function paintPictures(frame) {
    const [samples, spectrum] = frame.querySelectorAll("[data-picture]");
    const [size, below] = [sizeOf(samples), sizeOf(spectrum)];
    paint(samples, [JSON.stringify([window, size, thresholdUv])], () =>
      drawSamples(/** @type {Signal} */ (signal), window, thresholdUv, size, unit),
    );
    paint(
      spectrum,
      [JSON.stringify(below)],
      () => site.envelope_db && drawSpectrum(site.envelope_db, below),
    );
  }
  const rateHz = site.spike_rate_hz;
  const rate = rateHz === null ? "" : `: ${rateHz.toFixed(0)} unsorted spikes a second`;
  const title = `${electrode} at ${signed(site.depth_mm)} mm${rate}, ${shown.team.side_and_name}`;
  return { title, body, isWide: true, paintPictures };
}
