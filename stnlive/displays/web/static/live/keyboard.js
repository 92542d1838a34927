// @ts-check
// What each key does. Typing with no form open writes nothing.

import { dismissPrompt, isPromptOpen, tell } from "../shared/notice.js";
import { closePanel, isPanelOpen } from "../shared/panel.js";
import { chooseSite } from "../shared/selection.js";
import { LoneKeys } from "./lonekeys.js";

/** @import { Shortcut } from "./lonekeys.js" */

const TEXT_INPUTS = "input:not([type=range], [type=radio]), select";
const keys = new LoneKeys();

const openForm = () => document.querySelector("#panel form:not(.lead-controls)");

/** @param {KeyboardEvent} event */
function ignoreAsTyping(event) {
  event.preventDefault();
  if (keys.isTyping || keys.pending) {
    tell("Typing with no form open saves nothing. For a note, press N.");
  }
  keys.press(event.key, null);
}

/**
 * @param {KeyboardEvent} event @param {Element} form
 * @param {(key: string) => Shortcut | null} shortcutOf
 */
function pressInForm(event, form, shortcutOf) {
  const key = event.key.toUpperCase();
  const isFreeText =
    event.target instanceof Element &&
    event.target.matches("[name=text], [data-free-text], select");
  const formButton = [...form.querySelectorAll("button")].find(
    (button) => button.dataset.key === key,
  );
  if (isFreeText) return;
  if (formButton && /\d/.test(key) && !keys.isTyping) return formButton.click();
  if (!/^\p{L}$/u.test(key)) return;
  if (!formButton && event.target instanceof Element && event.target.matches(TEXT_INPUTS))
    return keys.clear();
  // F is never part of a number, so it can freeze the borders from the stimulation's form.
  if (formButton) event.preventDefault();
  keys.press(key, formButton ? shortcutOf(key) : null);
}

/**
 * @param {(key: string) => Shortcut | null} shortcutOf
 * @param {(trackIndex: number) => void} onDigit
 * @param {() => void} openNote For a user who types on at once after N.
 */
export function listenToKeys(shortcutOf, onDigit, openNote) {
  addEventListener("click", ({ detail }) => detail && keys.isTyping && keys.clear());
  addEventListener("keydown", (event) => {
    const [key, form] = [event.key.toUpperCase(), openForm()];
    const target = event.target instanceof Element ? event.target : document.body;
    if (event.key === "Escape") {
      keys.clear();
      if (isPromptOpen()) return dismissPrompt();
      return isPanelOpen() ? closePanel() : chooseSite();
    }
    if (event.key === "Backspace" && keys.pending) return keys.clear();
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const presses = key === " " || key === "ENTER";
    const isInField = target.matches(TEXT_INPUTS);
    // In a sentence, a space or Enter must not press the button that has the focus.
    if (presses && !isInField && (keys.isTyping || keys.pending)) return ignoreAsTyping(event);
    if (presses || event.key.length > 1 || event.repeat) return;
    if (isPromptOpen()) return ignoreAsTyping(event);
    if (form) return pressInForm(event, form, shortcutOf);
    if (isInField) return;
    if (keys.pending === "N" && key !== "N") {
      keys.clear();
      return openNote();
    }
    if (/\d/.test(key) && !keys.isTyping && !keys.pending) return onDigit(Number(key) - 1);
    const shortcut = shortcutOf(key);
    if (!shortcut || keys.isTyping || (keys.pending ?? key) !== key) return ignoreAsTyping(event);
    event.preventDefault();
    keys.press(key, shortcut);
  });
}
