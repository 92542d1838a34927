// @ts-check
// Keeps what was typed into a form until it is saved, across other panels and a reload.

import { button, html } from "../shared/dom.js";
import { keep, recall } from "../shared/memory.js";

/** @import { Shown } from "../shared/types.js" */

/** @typedef {{ values: Record<string, string>, base: any }} Draft */

/** The track is the page's selection, and no part of a draft. */
const UNKEPT = "electrode";

export class DraftStore {
  #caseId;
  #name;

  /** @param {Shown} shown @param {string} subject What the form is for, within its trajectory. */
  constructor({ case_id, descent }, subject) {
    this.#caseId = case_id;
    this.#name = `draft ${descent} ${subject}`;
  }

  /** @returns {Draft | null} */
  get kept() {
    return recall(this.#caseId, this.#name);
  }

  /** @param {Draft | null} draft */
  set kept(draft) {
    keep(this.#caseId, this.#name, draft);
  }

  /**
   * Puts any draft back into a form, and keeps each field that the user changes from now on.
   * @param {HTMLFormElement} form
   * @param {unknown} base What the form began from, against which a clash is judged.
   * @param {() => void} reopen It builds the form anew.
   */
  attach(form, base, reopen) {
    if (this.kept) {
      restore(form, this.kept.values);
      const clear = button("Start afresh", () => {
        this.kept = null;
        reopen();
      });
      form.prepend(html("p", { class: "kept" }, "Kept from before, and not yet saved.", clear));
      form.toggleAttribute("data-typed", true);
    }
    form.addEventListener("input", ({ target }) => {
      const { name, value } = /** @type {HTMLInputElement} */ (target);
      if (name === UNKEPT) return;
      this.kept = { values: { ...this.kept?.values, [name]: value }, base };
      form.toggleAttribute("data-typed", true);
    });
  }
}

/** In the form's own order, since one field may rebuild those after it. @param {HTMLFormElement} form @param {Record<string, string>} values */
function restore(form, values) {
  const controls = /** @type {HTMLInputElement[]} */ ([...form.querySelectorAll("input, select")]);
  for (const name of new Set(controls.map((control) => control.name))) {
    const control = /** @type {HTMLInputElement | RadioNodeList | null} */ (
      form.elements.namedItem(name)
    );
    if (!control || !(name in values)) continue;
    control.value = values[name];
    const element = control instanceof RadioNodeList ? control[0] : control;
    element.dispatchEvent(new Event("change", { bubbles: true }));
  }
}
