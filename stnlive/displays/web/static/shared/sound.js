// @ts-check
// What this viewer wants to listen to, and the line that says what is audible.

import { button, html } from "./dom.js";
import { signed } from "./format.js";
import { byId, morph } from "./morph.js";
import { trackQuery } from "./sitetraces.js";
import { takeId } from "./state.js";
import { act } from "./store.js";

/** @import { Estimate, Scene, Shown, Site, Sound, Update } from "./types.js" */

/** The RMS of a track's quiet baseline, or with no site yet that of a typical one. @param {Estimate} [estimate] */
export function baselineOf(estimate) {
  const site = estimate?.sites.find(({ nrms }) => nrms);
  const rms = site?.rms_uv ?? site?.rms_counts;
  return rms && site?.nrms ? rms / site.nrms : 9;
}

/** @type {Update<[changes: Partial<Sound>]>} */
export const setSound = (state, changes) => ({
  ...state,
  sound: { ...state.sound, isUsed: true, ...changes },
});

/** @param {Shown} shown @param {number} trackIndex @param {Site} site */
export const signalAddress = (shown, trackIndex, { index }) =>
  `signal?${trackQuery(shown, trackIndex, { index })}`;

/** @type {Update<[shown: Shown, trackIndex: number, site: Site]>} */
export function playSite(state, shown, trackIndex, site) {
  const [id, next] = takeId(state);
  const estimate = shown.estimates[trackIndex];
  const recorded = {
    id,
    address: signalAddress(shown, trackIndex, site),
    label: `${estimate.electrode} at ${signed(site.depth_mm)}, ${shown.team.side}`,
    baselineUv: baselineOf(estimate),
  };
  return setSound(next, { recorded });
}

/** The track that is being recorded and that the viewer listens to, if any. @param {Sound} sound @param {Scene} scene */
export const listenedTrack = ({ electrode }, { audio }) =>
  audio?.trajectory.estimates.find((estimate) => estimate.electrode === electrode);

/** What is audible, which is never more than the browser plays. @param {Sound} sound @param {Scene} scene */
function statusText(sound, scene) {
  const { speaker, recorded } = sound;
  const { audio, shown } = scene;
  const isListening = Boolean(listenedTrack(sound, scene));
  const isWanted = isListening || sound.hasTone || speaker.isReplaying;
  if (sound.isMuted || (isWanted && !sound.volume)) return "Muted";
  if (!isWanted) return "";
  if (!speaker.isRunning) return "Sound paused: tap";
  if (speaker.isReplaying) return `Not live: ${recorded?.label ?? ""}`;
  if (!audio || !isListening) return "";
  if (audio.silence) return audio.silence;
  if (!speaker.isLive) return "No live signal";
  // The sound is always of the present trajectory, which may not be the one on show.
  const side = shown === audio.trajectory ? "" : `, ${audio.trajectory.team.side}`;
  return `Live: ${sound.electrode}${side}`;
}

/** @param {Sound} sound @param {Scene} scene */
export function paintSoundStatus(sound, scene) {
  const text = statusText(sound, scene);
  const { isReplaying } = sound.speaker;
  byId("sound").classList.toggle("recorded", isReplaying);
  const stop = isReplaying && button("Stop", act(setSound, { recorded: null }));
  morph(byId("sound"), text && [html("bdi", {}, `♪ ${text}`), stop]);
}
