// @ts-check
// The effect that makes the speaker play what the state asks for. A stale page is silent.

import { causeOf, fail } from "./notices.js";
import { request } from "./requests.js";
import { parseSignal } from "./samples.js";
import { baselineOf, listenedTrack, setSound } from "./sound.js";
import { Speaker } from "./speaker.js";
import { dispatch, repainted } from "./store.js";

/** @import { Scene, Sound } from "./types.js" */

/** Signal that took this much longer than the quickest to arrive is not played. */
const LATE_S = 0.1;
/** How fast two machines' clocks may drift apart, in seconds per second. */
const DRIFT = 0.001;

export class Player {
  /** @type {Speaker | null} */
  #speaker = null;
  /** @type {{ electrode: string, socket: WebSocket } | null} */
  #live = null;
  #liveBaselineUv = 0;
  /** @type {string | undefined} */
  #recordedId;
  #wasEnough = false;

  constructor() {
    // Browsers stop the sound when the screen goes off, and let only a tap or a key start it again.
    for (const type of ["click", "keydown", "visibilitychange"]) {
      document.addEventListener(type, () => this.#speaker?.isRunning || this.#speaker?.wake());
    }
  }

  /** @param {Sound} sound @param {Scene} scene */
  follow(sound, scene) {
    const isEnough = Boolean(scene.audio?.isEnough);
    const hasBecomeEnough = isEnough && !this.#wasEnough;
    this.#wasEnough = isEnough;
    if (!sound.isUsed) return;
    if (!this.#speaker) {
      this.#speaker = new Speaker(() => dispatch(repainted));
      this.#speaker.wake();
    }
    const speaker = this.#speaker;
    speaker.volume = sound.isMuted ? 0 : sound.volume;
    speaker.spikesOnly = sound.spikesOnly;
    this.#followLive(speaker, sound, scene);
    if (sound.recorded?.id !== this.#recordedId) this.#playRecorded(speaker, sound);
    if (hasBecomeEnough && sound.hasTone) speaker.chime();

    const { isRunning, isLive, replaying: isReplaying } = speaker;
    const status = { isRunning, isLive, isReplaying };
    const hasChanged = JSON.stringify(status) !== JSON.stringify(sound.speaker);
    if (hasChanged) dispatch(setSound, { speaker: status });
  }

  /** @param {Speaker} speaker @param {Sound} sound @param {Scene} scene */
  #followLive(speaker, sound, scene) {
    const track = listenedTrack(sound, scene);
    const wanted = sound.isMuted || scene.audio?.silence ? undefined : track?.electrode;
    this.#liveBaselineUv = baselineOf(track);
    const isClosed = this.#live?.socket.readyState === WebSocket.CLOSED;
    if (this.#live && (this.#live.electrode !== wanted || isClosed)) {
      this.#live.socket.close();
      this.#live = null;
      if (!speaker.replaying) speaker.stop();
    }
    if (wanted && !isClosed)
      this.#live ??= { electrode: wanted, socket: this.#listen(speaker, wanted) };
  }

  /** @param {Speaker} speaker @param {string} electrode */
  #listen(speaker, electrode) {
    const address = new URL(`listen?${new URLSearchParams({ electrode })}`, location.href);
    const socket = new WebSocket(address.href.replace(/^http/, "ws"));
    let [offsetS, lastSeenS] = [Infinity, 0];
    socket.binaryType = "arraybuffer";
    socket.addEventListener("message", ({ data }) => {
      const [signal, nowS] = [parseSignal(data), performance.now() / 1000];
      offsetS = Math.min(offsetS + DRIFT * (nowS - lastSeenS), nowS - signal.clockS);
      lastSeenS = nowS;
      const isLate = nowS - signal.clockS - offsetS > LATE_S;
      if (socket !== this.#live?.socket || speaker.replaying || isLate) return;
      speaker.baselineUv = this.#liveBaselineUv;
      speaker.playLive(signal);
    });
    return socket;
  }

  /** @param {Speaker} speaker @param {Sound} sound */
  async #playRecorded(speaker, { recorded }) {
    this.#recordedId = recorded?.id;
    speaker.stop();
    if (!recorded) return;
    const { body, error } = await request(recorded.address);
    if (recorded.id !== this.#recordedId) return;
    if (error) return dispatch(fail, `Cannot play it. ${causeOf(error)}`);
    speaker.baselineUv = recorded.baselineUv;
    speaker.playRecorded(parseSignal(body), () => dispatch(repainted));
    dispatch(repainted);
  }
}
