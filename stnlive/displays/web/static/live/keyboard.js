// @ts-check
// Hands the browser's keys and taps to the store.

import { dispatch } from "../shared/store.js";
import { isSwallowed, pressKey, tapped } from "./keys.js";
import { passOver } from "./writes.js";

/** @import { KeyPress, LiveState } from "../shared/types.js" */

/** @param {EventTarget | null} target @returns {KeyPress["focus"]} */
function focusOf(target) {
  if (!(target instanceof Element)) return "page";
  if (target.matches("[data-free-text], select")) return "text";
  return target.matches("input:not([type=range], [type=radio])") ? "field" : "page";
}

/** @param {MouseEvent} event */
function leavePrompt({ target }) {
  // To paint now would put a radio button back before its form has heard of the tap.
  if (target instanceof Element && !target.closest("#prompt, label")) dispatch(passOver);
}

export function listenToInput() {
  addEventListener("keydown", (event) => {
    const isRepeat = event.repeat && event.key.length === 1;
    if (event.ctrlKey || event.metaKey || event.altKey || isRepeat) return;
    const press = { key: event.key, focus: focusOf(event.target) };
    let swallows = false;
    dispatch((/** @type {LiveState} */ state) => {
      swallows = isSwallowed(state, press);
      return pressKey(state, press);
    });
    if (swallows) event.preventDefault();
  });
  document.addEventListener("pointerdown", () => dispatch(tapped), { capture: true });
  // A tap or a letter anywhere else leaves an open prompt unanswered.
  document.addEventListener("input", () => dispatch(passOver));
  document.addEventListener("click", leavePrompt, { capture: true });
}
