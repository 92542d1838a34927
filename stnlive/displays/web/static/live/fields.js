// @ts-check
// The parts that forms are built from.

import { html } from "../shared/dom.js";
import { causeOf, sentence, tell } from "../shared/notice.js";
import { closePanel } from "../shared/panel.js";
import { withSide } from "./saving.js";

/** @import { Shown } from "../shared/types.js" */

/** @typedef {[value: string, label: string]} Choice */

/** @param {string[]} values @returns {Choice[]} */
export const named = (values) => values.map((value) => [value, sentence(value)]);

/**
 * Radio buttons large enough for a finger. The empty value stands for none.
 * @param {string} title @param {string} name @param {Choice[]} choices @param {unknown} value
 */
export function radios(title, name, choices, value) {
  const inputs = choices.map(([choice, text]) => {
    const checked = choice === (value ?? "") ? { checked: "" } : {};
    return html(
      "label",
      {},
      html("input", { type: "radio", name, value: choice, ...checked }),
      html("bdi", {}, text),
    );
  });
  return html("fieldset", {}, html("legend", {}, title), inputs);
}

/** @param {string} title @param {string} name @param {Choice[]} choices @param {unknown} value */
export function menu(title, name, choices, value) {
  const options = choices.map(([choice, text]) =>
    html("option", { value: choice, ...(choice === value ? { selected: "" } : {}) }, text),
  );
  return html(
    "label",
    { class: "field" },
    html("span", {}, title),
    html("select", { name, "aria-label": title }, options),
  );
}

/**
 * A text input, since tablets' number pads have no minus and differ on the decimal mark.
 * @param {string} title @param {string} name @param {unknown} value
 * @param {boolean} first Whether it takes the keyboard's focus.
 */
export function numberField(title, name, value, first = false) {
  const input = html("input", { name, value: value ?? "", autocomplete: "off", size: 6 });
  input.toggleAttribute("data-first", first);
  return html("label", { class: "field" }, html("span", {}, title), input);
}

/** @param {Shown} shown */
export const saveButton = (shown) =>
  html("button", { class: "primary", "data-writes": "" }, withSide("Save", shown));

/**
 * A form that closes once `submit` has succeeded. Otherwise it shows the cause, and stays as typed.
 * @param {unknown[]} children
 * @param {(values: Record<string, string>, byEnter: boolean) => Promise<string>} submit It gives the text for a success.
 */
export function form(children, submit) {
  const outcome = html("p", { class: "outcome", role: "alert" });
  const element = /** @type {HTMLFormElement} */ (html("form", {}, outcome, children));
  element.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (element.ariaBusy) return;
    const values = Object.fromEntries(
      [...new FormData(element, event.submitter)].map(([name, value]) => [name, String(value)]),
    );
    [element.ariaBusy, outcome.textContent] = ["true", "Saving…"];
    try {
      tell(await submit(values, Boolean(event.submitter?.hidden)));
      if (element.isConnected) closePanel();
    } catch (error) {
      outcome.textContent = causeOf(error);
      if (element.isConnected) outcome.scrollIntoView({ block: "nearest" });
      else tell([causeOf(error), values.text].filter(Boolean).join(". "), true);
    }
    element.ariaBusy = null;
  });
  return element;
}
