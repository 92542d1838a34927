// @ts-check
// Arithmetic on raw signal: its frames, its spikes, and a safe loudness.

/** @import { Signal } from "./types.js" */

/** The quiet baseline's RMS, and the greatest that is let through, as shares of full scale. */
const BASELINE = 0.03;
export const LOUDEST = 0.2;
const BLOCK_S = 0.01;
const SPIKE_S = 0.001;

/** Reads what signal_routes.py sends. @param {ArrayBuffer} bytes @returns {Signal} */
export function parseSignal(bytes) {
  const [rateHz, clockS] = new Float64Array(bytes, 0, 2);
  return { rateHz, clockS, samplesUv: new Float32Array(bytes, 16) };
}

/** The noise's SD, from the median size, which spikes hardly raise. @param {Float32Array} samples */
export function noiseOf(samples) {
  const stride = Math.ceil(samples.length / 2000);
  const sizes = samples
    .filter((_, i) => i % stride === 0)
    .map(Math.abs)
    .sort();
  return sizes[sizes.length >> 1] / 0.6745;
}

/** Returns the signal within a millisecond of each crossing, and zeros between. @param {Signal} signal @param {number} thresholdUv */
export function spikesOnly({ samplesUv, rateHz }, thresholdUv) {
  const [kept, reach] = [new Float32Array(samplesUv.length), Math.round(SPIKE_S * rateHz)];
  let copied = 0;
  samplesUv.forEach((uv, i) => {
    if (!(Math.abs(uv) > thresholdUv)) return;
    const from = Math.max(i - reach, copied);
    copied = Math.min(i + reach, samplesUv.length);
    kept.set(samplesUv.subarray(from, copied), from);
  });
  return kept;
}

/**
 * Returns audio in which all tissue keeps one gain, so that the STN sounds louder than white matter,
 * and anything far louder is turned down, block by block.
 * @param {Float32Array} samplesUv @param {number} rateHz @param {number} baselineUv
 */
export function limited(samplesUv, rateHz, baselineUv) {
  const audio = samplesUv.map((uv) => (Number.isFinite(uv) ? (uv * BASELINE) / baselineUv : 0));
  const length = Math.round(BLOCK_S * rateHz);
  for (let start = 0; start < audio.length; start += length) {
    const block = audio.subarray(start, start + length);
    const rms = Math.sqrt(block.reduce((sum, value) => sum + value * value, 0) / block.length);
    const gain = Math.min(LOUDEST / rms, 1);
    block.forEach((value, i) => (block[i] = Math.tanh(value * gain)));
  }
  return audio;
}
