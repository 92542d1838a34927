// @ts-check
// The band that says, in every view, that this is no surgery, or that the findings are withheld or another's.

import { html } from "../shared/dom.js";
import { takeId } from "../shared/state.js";
import { SHADOW_NOTICE } from "../shared/vocabulary.js";
import { mayWrite } from "./choosing.js";
import { originOf, viewOf, withSide } from "./view.js";
import { ask, newWrite } from "./writes.js";

/** @import { LiveState, LiveUpdate, View } from "../shared/types.js" */

/** @param {View} view @param {boolean} isBrief */
function shadowText({ now, shown, isBlind }, isBrief) {
  if (!shown) return now?.usual_shadow ? "The next case is in shadow" : "";
  if (isBlind) return isBrief ? "In shadow: findings withheld" : SHADOW_NOTICE;
  return now?.case?.shadow ? "Shadow case: this side is revealed" : "";
}

/** @param {LiveState} state @param {View} view */
export function drawMode({ display }, view) {
  const rehearsal = view.now?.rehearsal;
  const shadow = shadowText(view, display.view === "room");
  const method = view.shown?.wording[0].outside_method;
  return [
    rehearsal && html("p", { class: "rehearsal" }, rehearsal),
    shadow && html("p", { class: "shadow" }, shadow),
    method && html("p", { class: "method" }, method),
  ];
}

/** @param {LiveState} state */
export const canReveal = (state) => mayWrite(state) && viewOf(state).isBlind;

/** Asks before it ends the shadow on the side on show, since that cannot be undone. @type {LiveUpdate} */
export function askToReveal(state) {
  const { shown } = viewOf(state);
  if (!shown || !canReveal(state)) return state;
  const [id, next] = takeId(state);
  const { side } = shown.team;
  const write = newWrite(next, originOf(state), id, { type: "reveal" });
  return ask(next, {
    title: `Reveal the findings, ${side}?`,
    texts: [
      "Every screen then shows them beside the team's marks. This cannot be undone, and later marks are recorded as made after it.",
    ],
    confirmation: withSide("Reveal", shown),
    write: { ...write, about: `Reveal, ${side}` },
  });
}
