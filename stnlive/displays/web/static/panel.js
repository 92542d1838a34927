// @ts-check
// The one panel that is open over the page, and the line that says how a change went.

import { button, html } from "./dom.js";
import { signed, withMinus } from "./format.js";
import { KINDS } from "./vocabulary.js";

/** @import { Annotation, View } from "./types.js" */

const NOTICE_MS = 6000;

const panel = /** @type {HTMLElement} */ (document.getElementById("panel"));
const notice = /** @type {HTMLElement} */ (document.getElementById("notice"));
/** @type {{ caseId: string, refresh?: (view: View) => void } | null} */
let open = null;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let noticeTimer;

/**
 * @param {View} view
 * @param {{ title: string, body: HTMLElement, wide?: boolean, refresh?: (view: View) => void }} content
 */
export function openPanel(view, { title, body, wide = false, refresh }) {
  const close = button("×", closePanel, { "aria-label": "Close" });
  panel.replaceChildren(html("header", {}, html("h2", {}, title), close), body);
  panel.classList.toggle("wide", wide);
  panel.hidden = false;
  open = { caseId: view.shown?.case_id ?? "", refresh };
  refresh?.(view);
  /** @type {HTMLElement | null} */ (body.querySelector("[data-first]"))?.focus();
}

export function closePanel() {
  panel.hidden = true;
  panel.replaceChildren();
  open = null;
}

export const isPanelOpen = () => open !== null;

/** A form stays while the service is away, so that nothing typed is lost. @param {View} view */
export function refreshPanel(view) {
  if (!open) return;
  if (view.shown ? view.shown.case_id !== open.caseId : open.refresh) closePanel();
  else if (view.shown) open.refresh?.(view);
}

/** @param {string} text */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {unknown} error */
export const causeOf = (error) => sentence(withMinus(error instanceof Error ? error.message : String(error)));

/** @param {Annotation} annotation */
export function describe({ kind, electrode, depth_mm }) {
  const point = kind.endsWith("lead") ? ", lowest contact's bottom edge" : "";
  const depth = typeof depth_mm === "number" ? ` at ${signed(depth_mm)} mm` : "";
  return `${KINDS[kind] ?? kind}, ${electrode ?? "all tracks"}${point}${depth}`;
}

/**
 * A success goes by itself. A failure stays until it is dismissed.
 * @param {string} text
 */
export function tell(text, failed = false) {
  clearTimeout(noticeTimer);
  const dismiss = () => notice.replaceChildren();
  notice.classList.toggle("failed", failed);
  notice.replaceChildren(html("span", {}, text), button("×", dismiss, { "aria-label": "Dismiss" }));
  if (!failed) noticeTimer = setTimeout(dismiss, NOTICE_MS);
}

/**
 * Runs a change that has no form of its own, and says how it went.
 * @param {() => Promise<string>} work It gives the text for a success.
 */
export async function attempt(work) {
  try {
    tell(await work());
  } catch (error) {
    tell(causeOf(error), true);
  }
}
