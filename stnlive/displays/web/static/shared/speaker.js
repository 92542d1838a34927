// @ts-check
// The audio graph: live signal, one recorded site in its place, and the cue's tone.

import { limited, noiseOf, spikesOnly } from "./samples.js";
import { SPIKE_SDS } from "./vocabulary.js";

/** @import { Signal } from "./types.js" */

/** Live signal starts this far ahead, so that the next chunk may come a little late. */
const LEAD_S = 0.05;
/** A longer queue is dropped, so that the sound never falls behind. */
const QUEUE_S = 0.12;
/** Just over the longest chunk that a source sends. */
const AUDIBLE_MS = 1200;

export class Speaker {
  baselineUv = 9;
  spikesOnly = false;
  /** Whether a recorded site is playing, which silences the live signal. */
  replaying = false;
  #context = new AudioContext({ latencyHint: "interactive" });
  #volume = new GainNode(this.#context);
  /** @type {Set<AudioBufferSourceNode>} */
  #playing = new Set();
  #freeAt = 0;
  #liveEndedMs = -Infinity;

  /** @param {() => void} onChange It is called when the browser stops or starts the sound. */
  constructor(onChange) {
    this.#context.addEventListener("statechange", onChange);
    this.#volume.connect(this.#context.destination);
  }

  /** @param {number} share From 0 to 1. */
  set volume(share) {
    this.#volume.gain.value = share * share;
  }

  /** Whether the browser lets sound out. It does not with no device, or after the screen was off. */
  get isRunning() {
    return this.#context.state === "running";
  }

  /** Whether live signal has just been played to its end, which proves that it is audible. */
  get isLive() {
    return this.isRunning && performance.now() - this.#liveEndedMs < AUDIBLE_MS;
  }

  /** Browsers allow it only during a click or a key press. */
  wake() {
    this.#context.resume().catch(() => {});
  }

  /** @param {Signal} signal */
  playLive(signal) {
    if (this.replaying || !this.isRunning) return;
    const now = this.#context.currentTime;
    if (this.#freeAt > now + QUEUE_S) this.#dropQueue();
    const startAt = this.#freeAt > now ? this.#freeAt : now + LEAD_S;
    this.#freeAt = startAt + signal.samplesUv.length / signal.rateHz;
    this.#start(signal, startAt).addEventListener("ended", () => {
      if (this.#freeAt) this.#liveEndedMs = performance.now();
    });
  }

  /** @param {Signal} signal @param {() => void} onEnd */
  playRecorded(signal, onEnd) {
    this.stop();
    const node = this.#start(signal, 0);
    this.replaying = true;
    node.addEventListener("ended", () => {
      this.replaying &&= this.#playing.size > 0;
      onEnd();
    });
  }

  stop() {
    this.#dropQueue();
    this.replaying = false;
    this.#liveEndedMs = -Infinity;
  }

  #dropQueue() {
    for (const node of this.#playing) node.stop();
    this.#playing.clear();
    this.#freeAt = 0;
  }

  chime() {
    const [tone, fade, now] = [
      new OscillatorNode(this.#context, { frequency: 660 }),
      new GainNode(this.#context, { gain: 0 }),
      this.#context.currentTime,
    ];
    fade.gain.setTargetAtTime(0.15, now, 0.01).setTargetAtTime(0, now + 0.08, 0.05);
    tone.connect(fade).connect(this.#volume);
    tone.start();
    tone.stop(now + 0.4);
  }

  /** @param {Signal} signal @param {number} startAt */
  #start(signal, startAt) {
    const samplesUv = this.spikesOnly
      ? spikesOnly(signal, SPIKE_SDS * noiseOf(signal.samplesUv))
      : signal.samplesUv;
    const buffer = new AudioBuffer({ length: samplesUv.length, sampleRate: signal.rateHz });
    buffer.copyToChannel(limited(samplesUv, signal.rateHz, this.baselineUv), 0);
    const node = new AudioBufferSourceNode(this.#context, { buffer });
    node.connect(this.#volume);
    node.addEventListener("ended", () => this.#playing.delete(node));
    node.start(startAt);
    this.#playing.add(node);
    return node;
  }
}
