// @ts-check
// The parts that forms are built from. Each shows a value of the draft, and holds none of its own.

import { button, html } from "../shared/dom.js";
import { sentence } from "../shared/notices.js";
import { act, dispatch } from "../shared/store.js";
import { startAfresh } from "./choosing.js";
import { isInRecord, touchForm, typeInto } from "./drafts.js";
import { saveDraft } from "./saving.js";
import { depthShiftOf, trajectoryOf, withSide } from "./view.js";

/** @import { Draft, LiveState, Shown, Values } from "../shared/types.js" */

/** @typedef {[value: string, label: string]} Choice */

/** @param {string[]} values @returns {Choice[]} */
export const named = (values) => values.map((value) => [value, sentence(value)]);

/** An attribute that is either there or not. @param {unknown} isThere */
export const present = (isThere) => (isThere ? "" : undefined);

/**
 * Radio buttons large enough for a finger. With undefined, none is checked.
 * @param {string} title @param {string} name @param {Choice[]} choices @param {string | undefined} value
 */
export function radios(title, name, choices, value) {
  const inputs = choices.map(([choice, text]) =>
    html(
      "label",
      {},
      html("input", { type: "radio", name, value: choice, checked: present(choice === value) }),
      html("bdi", {}, text),
    ),
  );
  return html("fieldset", { "data-id": name }, html("legend", {}, title), inputs);
}

/** @param {string} title @param {string} name @param {Choice[]} choices @param {string} value */
export function menu(title, name, choices, value) {
  const options = choices.map(([choice, text]) =>
    html("option", { value: choice, selected: present(choice === value) }, text),
  );
  const select = html("select", { name, "aria-label": title }, options);
  return html("label", { class: "field", "data-id": name }, html("span", {}, title), select);
}

/**
 * A text input, since tablets' number pads have no minus and differ on the decimal mark.
 * @param {unknown} title @param {string} name @param {string} value @param {Record<string, unknown>} [attributes]
 */
export function numberField(title, name, value, attributes = {}) {
  const input = html("input", { name, value, autocomplete: "off", size: 6, ...attributes });
  return html("label", { class: "field", "data-id": name }, html("span", {}, title), input);
}

/** @param {string} title @param {string} name @param {string} value @param {Record<string, unknown>} [attributes] */
export function textField(title, name, value, attributes = {}) {
  const input = html("input", {
    name,
    value,
    autocomplete: "off",
    "data-free-text": "",
    ...attributes,
  });
  return html("label", { class: "text", "data-id": name }, title, input);
}

/** A button that saves the open form, with some values of its own. @param {unknown} words @param {Values} [pressed] @param {Record<string, unknown>} [attributes] */
export const writeButton = (words, pressed = {}, attributes = {}) =>
  button(words, act(saveDraft, pressed), { "data-writes": "", ...attributes });

/** @param {Shown} shown */
export const saveButton = (shown) => writeButton(withSide("Save", shown), {}, { class: "primary" });

/** @param {LiveState} state @param {Draft} draft */
function keptText(state, draft) {
  const shown = trajectoryOf(state, draft.origin);
  if (shown && depthShiftOf(shown) !== (draft.origin?.depthShiftMm ?? 0))
    return "The depths have been corrected since this was begun.";
  if (isInRecord(state, draft)) return "The record has it now. Saving again makes no second one.";
  if (draft.tried) return "It may have been saved. Saving again makes no second one.";
  return draft.isKept && draft.isTyped ? "Kept from before, and not yet saved." : "";
}

/** How the draft's last save went, and whether it is from before. @param {LiveState} state @param {Draft} draft */
function drawStatus(state, draft) {
  const isSaving = state.writes.some(({ draftKey }) => draftKey === draft.key);
  const failure = state.notices.find(({ subject }) => subject === draft.key);
  const kept = !isSaving && keptText(state, draft);
  // The Lead panel is wide, and its failures are in the bar below it.
  const isShownHere = failure && draft.form !== "lead";
  return [
    html(
      "p",
      { class: "outcome", role: "alert" },
      isSaving ? "Saving…" : isShownHere && failure.text,
    ),
    kept && html("p", { class: "kept" }, kept, button("Start afresh", act(startAfresh))),
  ];
}

/** @param {Event} event */
function takeInput({ target }) {
  const { name, value } = /** @type {HTMLInputElement} */ (target);
  // A depth that is typed no longer follows the rule.
  dispatch(typeInto, { [name]: value, ...(name === "edge" && { follows: "" }) });
}

/**
 * @param {LiveState} state @param {Draft} draft @param {unknown[]} children
 * @param {{ savesOnEnter?: boolean, className?: string }} [how] Enter must not make up a choice that only a button gives.
 */
export function form(state, draft, children, { savesOnEnter = true, className } = {}) {
  const isSaving = state.writes.some(({ draftKey }) => draftKey === draft.key);
  const attributes = {
    class: className,
    "aria-busy": isSaving ? "true" : undefined,
    oninput: takeInput,
    onpointerdown: act(touchForm),
    onsubmit: (/** @type {Event} */ event) => {
      event.preventDefault();
      dispatch(saveDraft, {}, true);
    },
  };
  const enter = html("button", { hidden: "", disabled: present(!savesOnEnter) });
  return html("form", attributes, drawStatus(state, draft), enter, children);
}
