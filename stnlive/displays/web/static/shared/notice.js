// @ts-check
// The line that says how an edit went, and the prompt that asks about one before it is saved.

import { button, html } from "./dom.js";
import { withMinus } from "./format.js";

const NOTICE_MS = 10_000;

const noticeLine = () => /** @type {HTMLElement} */ (document.getElementById("notice"));
const promptBox = () => /** @type {HTMLElement} */ (document.getElementById("prompt"));
/** @type {ReturnType<typeof setTimeout> | undefined} */
let noticeTimer;
/** @type {((confirmed: boolean) => void) | null} */
let answer = null;

/** @param {string} text */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {unknown} error */
export const causeOf = (error) =>
  sentence(withMinus(error instanceof Error ? error.message : String(error)));

export function dismissNotice() {
  noticeLine().replaceChildren();
}

/**
 * A success goes by itself. A failure stays until it is dismissed.
 * @param {string} text @param {boolean} failed @param {HTMLElement} [action]
 */
export function tell(text, failed = false, action) {
  clearTimeout(noticeTimer);
  const dismiss = button("×", dismissNotice, { "aria-label": "Dismiss" });
  noticeLine().classList.toggle("failed", failed);
  noticeLine().replaceChildren(html("span", {}, text), action ?? "", dismiss);
  if (!failed) noticeTimer = setTimeout(dismissNotice, NOTICE_MS);
}

/**
 * Runs an edit that has no form of its own, and says how it went.
 * @param {() => Promise<string>} work It gives the text for a success.
 */
export async function attempt(work) {
  try {
    tell(await work());
  } catch (error) {
    tell(causeOf(error), true);
  }
}

/**
 * Resolves to whether the user confirms. Any other key, tap or change of view says no.
 * @param {string} title @param {string[]} prompts @param {string} confirmation The button's words.
 * @returns {Promise<boolean>}
 */
export function ask(title, prompts, confirmation) {
  dismissPrompt();
  dismissNotice();
  const box = promptBox();
  const before = /** @type {HTMLElement | null} */ (document.activeElement);
  const back = button("Go back", dismissPrompt);
  const confirm = button(confirmation, () => answer?.(true), {
    class: "danger",
    "data-writes": "",
  });
  box.replaceChildren(
    html("h2", {}, title),
    ...prompts.map((text) => html("p", {}, withMinus(text))),
    html("div", { class: "pairs" }, back, confirm),
  );
  box.hidden = false;
  back.focus();
  return new Promise((resolve) => {
    answer = (confirmed) => {
      const hadFocus = box.contains(document.activeElement);
      [answer, box.hidden] = [null, true];
      box.replaceChildren();
      if (hadFocus && before?.closest("#panel")) before.focus();
      resolve(confirmed);
    };
  });
}

export const isPromptOpen = () => answer !== null;

export function dismissPrompt() {
  answer?.(false);
}

/** Makes a tap or a key anywhere else answer an open prompt with no. */
export function dismissPromptOnOtherInput() {
  const dropUnlessInside = (/** @type {Event} */ { target }) =>
    promptBox().contains(/** @type {Node} */ (target)) || dismissPrompt();
  for (const type of ["click", "input"]) {
    document.addEventListener(type, dropUnlessInside, { capture: true });
  }
}
