// @ts-check
// What a tab keeps of its state across a reload.

import { NO_CASE } from "./view.js";
import { passOver, unconfirmed } from "./writes.js";

/** @import { LiveState } from "../shared/types.js" */

const KEPT = "stnlive page";
/** It is set while no page is open in this tab. A tab that was opened from a page gets its storage without it. */
const LEFT = "stnlive left";

/** Returns the part of a state that outlasts a reload, as text. @param {LiveState} state */
export function keptOf({
  writer,
  selection,
  panel,
  drafts,
  writes,
  prompt,
  notices,
  undo,
  service,
}) {
  const { caseId, caseNumber, latestDescent } = service;
  return JSON.stringify({
    ...{ writer, selection, drafts, prompt, undo },
    writes: writes.filter(({ request }) => (request.case_id ?? caseId) === caseId),
    panel: panel?.name === "form" ? { ...panel, drag: null } : null,
    notices: notices.filter(({ isFailure }) => isFailure),
    service: { caseId, caseNumber, latestDescent },
  });
}

/** Returns a new page's state with what was kept. The writes that were under way are in doubt. @param {LiveState} fresh @param {string} kept @returns {LiveState} */
export function restored(fresh, kept) {
  /** @type {LiveState} */
  const old = JSON.parse(kept);
  const drafts = Object.entries(old.drafts).map(([key, draft]) => [
    key,
    { ...draft, isKept: true },
  ]);
  const service = { ...NO_CASE, ...old.service };
  const state = { ...fresh, ...old, drafts: Object.fromEntries(drafts), service, writes: [] };
  return old.writes.reduce((next, write) => unconfirmed(next, write), passOver(state));
}

/** Returns the state that this tab had before its reload, or else the fresh one. @param {LiveState} fresh */
export function recalled(fresh) {
  try {
    const [navigation] = /** @type {PerformanceNavigationTiming[]} */ (
      performance.getEntriesByType("navigation")
    );
    // A tab that crashed, or that a tablet put to sleep, had no time to say that it left.
    const isSameTab =
      sessionStorage.getItem(LEFT) ||
      navigation?.type === "reload" ||
      Reflect.get(document, "wasDiscarded");
    const kept = sessionStorage.getItem(KEPT);
    return isSameTab && kept ? restored(fresh, kept) : fresh;
  } catch {
    return fresh;
  }
}

/** @param {string} name @param {string} text */
function store(name, text) {
  try {
    sessionStorage.setItem(name, text);
  } catch {
    // The browser allows no storage, so nothing outlasts a reload.
  }
}

/** Returns the effect that keeps each state for a reload. */
export function keeper() {
  let stored = "";
  store(LEFT, "");
  addEventListener("pagehide", () => store(LEFT, "yes"));
  addEventListener("pageshow", () => store(LEFT, ""));
  return (/** @type {LiveState} */ state) => {
    const kept = keptOf(state);
    if (kept !== stored) store(KEPT, (stored = kept));
  };
}
