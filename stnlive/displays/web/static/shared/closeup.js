// @ts-check
// One site's own samples, from its whole length down to single spikes, and its envelope's spectrum.

import { sizeOf } from "./columns.js";
import { button, html, label, line, paint, picture, rect, svg } from "./dom.js";
import { clamp, signed } from "./format.js";
import { causeOf, tell } from "./notice.js";
import { closePanel, openPanel } from "./panel.js";
import { fetchSite, playSite } from "./sound.js";
import { BETA_HZ, ENVELOPE_HZ } from "./vocabulary.js";

/** @import { Estimate, Shown, Signal, Site, Size, View } from "./types.js" */

const SHORTEST_S = 0.005;
const ZOOM = 3;
const FOOT = 22;

/** Whole numbers would hide signal with no scale, whose values may all be under one. @param {number} value */
const rounded = (value) => (value < 10 ? Number(value.toPrecision(2)) : Math.round(value));

/** @param {Signal} signal @param {{ fromS: number, spanS: number }} window @param {number | null} thresholdUv @param {Size} size @param {string} unit */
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

/** @param {View} view @param {Shown} shown @param {Estimate} estimate @param {Site} site @param {Promise<{ threshold_uv: number | null } | null>} loading */
export async function openCloseUp(view, shown, estimate, site, loading) {
  const [signal, trace] = await Promise.all([
    fetchSite(shown, estimate, site).catch((error) => tell(causeOf(error), true)),
    loading,
  ]);
  if (!signal) return;
  const wholeS = signal.samplesUv.length / signal.rateHz;
  let window = { fromS: 0, spanS: wholeS };
  const [samples, spectrum] = [
    html("div", { class: "plot close" }),
    html("div", { class: "plot" }),
  ];
  const slider = html("input", {
    type: "range",
    min: 0,
    max: 1,
    step: "any",
    value: 0,
    "aria-label": "Time",
  });
  const refresh = () => {
    const [size, below] = [sizeOf(samples), sizeOf(spectrum)];
    paint(samples, [window, JSON.stringify(size)], () =>
      drawSamples(signal, window, trace?.threshold_uv ?? null, size, estimate.unit),
    );
    paint(
      spectrum,
      [JSON.stringify(below)],
      () => site.envelope_db && drawSpectrum(site.envelope_db, below),
    );
  };
  /** @param {number} centreS @param {number} factor */
  const look = (centreS, factor) => {
    const spanS = Math.min(Math.max(window.spanS * factor, SHORTEST_S), wholeS);
    window = { fromS: clamp(centreS - spanS / 2, 0, wholeS - spanS), spanS };
    slider.value = window.fromS / (wholeS - spanS || 1);
    refresh();
  };
  /** The time of the tallest sample between two shares of the window, so that a zoom lands on a spike. @param {number} from @param {number} to */
  const tallestS = (from, to) => {
    const [first, last] = [from, to].map((share) =>
      Math.round((window.fromS + clamp(share, 0, 1) * window.spanS) * signal.rateHz),
    );
    const part = signal.samplesUv.subarray(first, last);
    return (
      (first + part.reduce((best, uv, i) => (Math.abs(uv) > Math.abs(part[best]) ? i : best), 0)) /
      signal.rateHz
    );
  };
  samples.addEventListener("click", (/** @type {MouseEvent} */ { clientX }) => {
    const { x, width } = samples.getBoundingClientRect();
    look(tallestS((clientX - x) / width - 0.01, (clientX - x) / width + 0.01), 1 / ZOOM);
  });
  slider.addEventListener("input", () =>
    look(slider.value * (wholeS - window.spanS) + window.spanS / 2, 1),
  );
  const controls = [
    button("Zoom in", () => look(tallestS(0.25, 0.75), 1 / ZOOM)),
    button("Zoom out", () => look(window.fromS + window.spanS / 2, ZOOM)),
    button("▶ Play", () => playSite(shown, estimate, site)),
  ];
  const rate =
    site.spike_rate_hz === null
      ? ""
      : `: ${site.spike_rate_hz.toFixed(0)} unsorted spikes a second`;
  /** @param {View} next */
  const follow = (next) =>
    next.shown?.estimates[next.focus].electrode === estimate.electrode ? refresh() : closePanel();
  const body = html(
    "div",
    { class: "close-up" },
    samples,
    slider,
    html("div", { class: "steps" }, controls),
    spectrum,
  );
  openPanel(view, {
    title: `${estimate.electrode} at ${signed(site.depth_mm)} mm${rate}`,
    body,
    wide: true,
    refresh: follow,
  });
}
