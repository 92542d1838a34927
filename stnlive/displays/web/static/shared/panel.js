// @ts-check
// The one panel that is open over the page. It never shows another trajectory than the page does.

import { button, html } from "./dom.js";
import { keep } from "./memory.js";
import { dismissNotice, dismissPrompt, tell } from "./notice.js";
import { chooseTrajectory, holdTrajectory, resetSelection } from "./selection.js";

/** @import { View } from "./types.js" */

/**
 * @typedef {object} Content
 * @property {string} title
 * @property {HTMLElement} body
 * @property {boolean} [wide]
 * @property {boolean} [ofNoTrajectory] It stays, whichever is shown.
 * @property {boolean} [ofWholeCase] Its title names no one trajectory.
 * @property {(view: View) => void} [refresh]
 * @property {() => void} [onClose]
 * @property {(view: View) => void} [reopen] It follows a trajectory that the user chooses.
 */

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @type {(Content & { caseId: string, descent: number, sideAndName: string, isHeld?: boolean }) | null} */
let open = null;
/** The trajectory that was on show at the last look. */
let lastShown = "";

const isTyped = () => byId("panel").querySelector("form[data-typed]") !== null;

/** @param {View} view @param {Content} content */
export function openPanel(view, content) {
  const { title, body, wide = false, ofNoTrajectory = false, ofWholeCase = false } = content;
  const { case_id: caseId = "", descent = 0, team } = view.shown ?? {};
  const sideAndName = team?.side_and_name ?? "";
  const heading = html(
    "h2",
    { tabindex: -1 },
    ofNoTrajectory || ofWholeCase ? title : `${title}, ${sideAndName}`,
  );
  const close = button("×", closePanel, { "aria-label": "Close" });
  keep(caseId, "open", null);
  const panel = byId("panel");
  panel.replaceChildren(html("header", {}, heading, close), body);
  panel.classList.toggle("wide", wide);
  panel.hidden = false;
  const replaced = open;
  open = { ...content, caseId, descent, sideAndName };
  replaced?.onClose?.();
  content.refresh?.(view);
  // Never a button that writes, which a stray space would press.
  /** @type {HTMLElement} */ (body.querySelector("[data-first]") ?? heading).focus();
}

/** Closes the panel, and lets the page return to the present if the panel held it back. */
export function closePanel() {
  const isHeld = open?.isHeld;
  dropPanel();
  if (isHeld) chooseTrajectory();
}

/** Closes the panel, and leaves the page's trajectory as it is. */
export function dropPanel() {
  const onClose = open?.onClose;
  keep(open?.caseId ?? "", "open", null);
  const panel = byId("panel");
  panel.hidden = true;
  panel.replaceChildren();
  open = null;
  onClose?.();
}

export const isPanelOpen = () => open !== null;

/**
 * Follows a trajectory that has just begun. No button may change its side under a finger, so the
 * panel closes. While the user is typing into it, the page stays with its trajectory instead.
 * @param {string} caseId
 */
export function followNewTrajectory(caseId) {
  if (open && !open.ofNoTrajectory && open.caseId === caseId && isTyped()) {
    open.isHeld = true;
    return holdTrajectory(open.descent);
  }
  resetSelection();
  // It may quote what was written of the last patient.
  if (!lastShown.startsWith(`${caseId} `)) dismissNotice();
  if (isTyped()) tell("Another case is now shown, so what was typed was not saved.", true);
  if (open && !open.ofNoTrajectory) dropPanel();
}

/** A form stays while the service is away, so that nothing typed is lost. @param {View} view */
export function refreshPanel(view) {
  const { shown, now } = view;
  const onShow = shown ? `${shown.case_id} ${shown.descent}` : lastShown;
  if (onShow !== lastShown) dismissPrompt();
  lastShown = onShow;
  if (!open) return;
  if (open.ofNoTrajectory) return open.refresh?.(view);
  const panel = byId("panel");
  if (!shown) {
    const isClosed = now?.closed?.case_id === open.caseId;
    if (isClosed || !panel.querySelector("form:not(.lead-controls)")) dropPanel();
  } else if (shown.case_id !== open.caseId) {
    dropPanel();
  } else if (shown.descent === open.descent && shown.team.side_and_name === open.sideAndName) {
    open.refresh?.(view);
  } else if (panel.querySelector("form[aria-busy]") && shown.descent === open.descent) {
    // Its own edit of the side is being confirmed.
  } else if (open.reopen) {
    open.reopen(view);
  } else {
    if (isTyped()) tell(`Not saved yet. What was typed is kept for the ${open.sideAndName}.`);
    dropPanel();
  }
}

/** Keeps the panel, which floats on a tablet, from covering the page's state. */
export function keepPanelBelowHeader() {
  new ResizeObserver(() =>
    document.body.style.setProperty("--below-top", `${byId("top").offsetHeight}px`),
  ).observe(byId("top"));
}
