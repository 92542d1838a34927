// @ts-check
// The view of the Sound panel.

import { button, html } from "../shared/dom.js";
import { setSound } from "../shared/sound.js";
import { act, dispatch } from "../shared/store.js";

/** @import { Scene, Sound } from "../shared/types.js" */

/** @param {string} text @param {boolean} isPressed @param {Partial<Sound>} changes */
const choice = (text, isPressed, changes) =>
  button(html("bdi", {}, text), act(setSound, changes), { "aria-pressed": isPressed });

/** @param {Event} event */
function setVolume({ target }) {
  dispatch(setSound, { volume: Number(/** @type {HTMLInputElement} */ (target).value) });
}

/** @param {Sound} sound @param {Scene} scene */
export function drawSoundPanel({ electrode, volume, isMuted, spikesOnly, hasTone }, { audio }) {
  const names = [...(audio?.trajectory.estimates.map((estimate) => estimate.electrode) ?? []), ""];
  const tracks = names.map((name) =>
    choice(name || "Off", name === electrode, { electrode: name }),
  );
  const switches = [
    choice("Mute", isMuted, { isMuted: !isMuted }),
    choice("Spikes only", spikesOnly, { spikesOnly: !spikesOnly }),
    choice("Tone at enough", hasTone, { hasTone: !hasTone }),
  ];
  const slider = html("input", {
    type: "range",
    min: 0,
    max: 1,
    step: 0.05,
    value: volume,
    oninput: setVolume,
  });
  return html(
    "div",
    {},
    html("p", { class: "hint" }, "Listen to"),
    html("div", { class: "pairs" }, tracks),
    html("label", { class: "field" }, "Volume", slider),
    html("div", { class: "pairs" }, switches),
  );
}
