// @ts-check
// The views that the live page and a review share: the tracks, one site in detail, and the footer.

import { hasBorders } from "./aims.js";
import { paintColumns } from "./columns.js";
import { button, paint } from "./dom.js";
import { drawLegend } from "./marks.js";
import { byId, morph } from "./morph.js";
import { paintSide } from "./side.js";
import { paintSoundStatus } from "./sound.js";
import { paintStacks } from "./stacks.js";
import { setDisplay } from "./state.js";
import { act } from "./store.js";

/** @import { PageState, PlotActions, Scene } from "./types.js" */

const GAINS = [0.125, 0.25, 0.5, 0.7, 1, 1.4, 2, 4];

/** @param {PageState} state @param {Scene} scene */
function paintFooter({ display }, { target, isBlind }) {
  paint(byId("legend"), [target, isBlind], () => target && drawLegend(target, isBlind));
  const showsBorders = Boolean(target && hasBorders(target) && !isBlind);
  for (const id of ["confidences", "zoom"]) byId(id).toggleAttribute("hidden", !showsBorders);
  for (const [id, name] of /** @type {const} */ ([
    ["zoom", "isZoomed"],
    ["by-psi-1", "byPsi1"],
  ])) {
    byId(id).ariaPressed = `${display[name]}`;
    byId(id).onclick = act(setDisplay, { [name]: !display[name] });
  }
  const gains = Object.entries({ "Gain −": -1, "Gain +": 1 }).map(([text, step]) => {
    const gain = GAINS[GAINS.indexOf(display.gain) + step];
    return button(text, act(setDisplay, { gain }), gain ? {} : { disabled: "" });
  });
  byId("gain").toggleAttribute("hidden", !display.isStacked);
  morph(byId("gain"), gains);
}

/** Paint it after all else, which decides how much room the plots have. @param {PageState} state @param {Scene} scene @param {PlotActions} actions */
export function paintPlots(state, scene, actions) {
  paintSoundStatus(state.sound, scene);
  paintFooter(state, scene);
  paintColumns(state, scene, actions);
  paintStacks(state, scene, actions);
  paintSide(state, scene, actions);
}
