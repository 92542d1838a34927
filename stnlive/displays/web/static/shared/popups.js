// @ts-check
// What opens over the page for a moment and holds no work: the choice of lanes, and the help.

import { button, html } from "./dom.js";
import { lanesWithData } from "./lanes.js";
import { byId, morph } from "./morph.js";
import { lanesOf, setDisplay, toggleLane, togglePopup } from "./state.js";
import { act, dispatch } from "./store.js";
import { drawTerms } from "./terms.js";

/** @import { Display, PageState, Popup, Scene, TrackFrame } from "./types.js" */

/** @param {unknown} words @param {Popup} popup @param {Display} display @param {Record<string, unknown>} [attributes] */
export const popupButton = (words, popup, display, attributes = {}) =>
  button(words, act(togglePopup, popup), {
    "data-id": popup,
    "aria-expanded": display.popup === popup,
    ...attributes,
  });

/** @param {Display} display @param {Scene} scene @param {TrackFrame | null} frame */
function drawLaneChoices(display, { shown }, frame) {
  const wanted = lanesOf(display);
  const choices = (shown ? lanesWithData(shown.estimates) : []).map(({ field, titles }) => {
    const isLeftOut = Boolean(frame?.leftOut.some((lane) => lane.field === field));
    const isOn = wanted.includes(field) && !isLeftOut;
    const note = isLeftOut ? "no room" : isOn ? "on" : "off";
    return button([titles[0], " ", html("small", {}, note)], act(toggleLane, field, !isOn), {
      "data-id": field,
      "aria-pressed": isOn,
    });
  });
  return [
    html("div", { class: "pairs" }, choices),
    html("p", { class: "hint" }, "A lane that you switch on gets its room first."),
  ];
}

function drawHelp() {
  const parts = [...document.body.querySelectorAll(":scope > :not(#popup)")];
  return html("dl", { class: "terms" }, drawTerms(/** @type {HTMLElement[]} */ (parts)));
}

const close = act(setDisplay, { popup: null });

/** @param {MouseEvent} event */
function closeUnlessInside(event) {
  const isOfPopup = (/** @type {EventTarget} */ part) =>
    part instanceof Element && part.matches("#popup, #menu, [aria-expanded]");
  if (!event.composedPath().some(isOfPopup)) close();
}

/** Escape closes the popup alone, and leaves the form beneath it open. @param {KeyboardEvent} event */
function closeOnEscape(event) {
  if (event.key !== "Escape") return;
  event.stopPropagation();
  dispatch(setDisplay, { popup: null });
}

/** Paint it last, since the help reads the rest of the page. @param {PageState} state @param {Scene} scene @param {TrackFrame | null} frame */
export function paintPopup({ display }, scene, frame) {
  const { popup } = display;
  document.body.onclick = popup && closeUnlessInside;
  document.body.onkeydown = popup && closeOnEscape;
  const holder = byId("popup");
  holder.hidden = popup !== "help" && popup !== "lanes";
  if (holder.hidden) return morph(holder, null);
  holder.className = popup ?? "";
  const title = popup === "help" ? "What is on this screen" : "Lanes";
  holder.ariaLabel = title;
  morph(holder, [
    html("header", {}, html("h2", {}, title), button("×", close, { "aria-label": "Close" })),
    popup === "help" ? drawHelp() : drawLaneChoices(display, scene, frame),
  ]);
}
