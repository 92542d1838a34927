// @ts-check
import assert from "node:assert/strict";
import { test } from "node:test";

import {
  limited,
  LOUDEST,
  spikesOnly,
} from "../../../stnlive/displays/web/static/shared/samples.js";

const tone = (/** @type {number} */ rmsUv) =>
  Float32Array.from(
    { length: 4400 },
    (_, i) => rmsUv * Math.SQRT2 * Math.sin((2 * Math.PI * i) / 44),
  );
const rms = (/** @type {Float32Array} */ audio) => Math.hypot(...audio) / Math.sqrt(audio.length);

test("tissue keeps its loudness, and a test tone is held down", () => {
  const [quiet, stn, loud] = [6, 18, 2400].map((uv) => rms(limited(tone(uv), 44000, 6)));
  assert.ok(Math.abs(stn / quiet - 3) < 0.05);
  assert.ok(loud <= LOUDEST);
});

test("silence and overflow give finite audio", () => {
  assert.deepEqual([...limited(Float32Array.of(0, Infinity, NaN), 44000, 6)], [0, 0, 0]);
});

test("only a millisecond either side of a crossing is kept", () => {
  const samplesUv = new Float32Array(1000).fill(1);
  samplesUv[500] = -9;
  const kept = spikesOnly({ samplesUv, rateHz: 10000, clockS: 0 }, 5);
  assert.deepEqual([kept.indexOf(1), kept[500], kept.lastIndexOf(1)], [490, -9, 509]);
});
