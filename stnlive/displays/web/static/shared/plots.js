// @ts-check
// The views that the live page and a review share: the tracks, one site in detail, and the footer.

import { hasBorders } from "./aims.js";
import { paintColumns } from "./columns.js";
import { button, html } from "./dom.js";
import { byId, morph } from "./morph.js";
import { paintPopup, popupButton } from "./popups.js";
import { paintSide } from "./side.js";
import { paintSoundStatus } from "./sound.js";
import { paintStacks, stackScaleText } from "./stacks.js";
import { setDisplay } from "./state.js";
import { act } from "./store.js";

/** @import { Display, PageState, PlotActions, Scene } from "./types.js" */

const GAINS = [0.125, 0.25, 0.5, 0.7, 1, 1.4, 2, 4];

/** @param {Display} display */
export function paintHelpButton(display) {
  morph(byId("help"), popupButton("?", "help", display, { "aria-label": "Explain this screen" }));
}

/** @param {PageState} state @param {Scene} scene */
function paintPlotTools(state, { shown, target, isBlind, isReview }) {
  const { display } = state;
  const showsPlots = Boolean(shown) && (!display.isStacked || isReview);
  const canZoom = showsPlots && hasBorders(target ?? "") && !isBlind && !isReview;
  const gains = Object.entries({ "Gain −": -1, "Gain +": 1 }).map(([text, step]) => {
    const gain = GAINS[GAINS.indexOf(display.gain) + step];
    return button(text, act(setDisplay, { gain }), {
      "data-id": text,
      disabled: gain ? undefined : "",
    });
  });
  morph(byId("plot-tools"), [
    showsPlots && popupButton("Lanes", "lanes", display),
    canZoom &&
      button("Zoom to STN", act(setDisplay, { isZoomed: !display.isZoomed }), {
        "aria-pressed": display.isZoomed,
      }),
    shown && display.isStacked && [gains, html("p", {}, stackScaleText(state, shown))],
  ]);
  byId("by-psi-1").ariaPressed = `${display.byPsi1}`;
  byId("by-psi-1").onclick = act(setDisplay, { byPsi1: !display.byPsi1 });
}

/** Paint it after all else, which decides how much room the plots have. @param {PageState} state @param {Scene} scene @param {PlotActions} actions */
export function paintPlots(state, scene, actions) {
  paintSoundStatus(state.sound, scene);
  paintHelpButton(state.display);
  paintPlotTools(state, scene);
  const frame = paintColumns(state, scene, actions);
  paintStacks(state, scene, actions);
  paintSide(state, scene, actions);
  paintPopup(state, scene, frame);
}
