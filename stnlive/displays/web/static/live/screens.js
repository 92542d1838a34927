// @ts-check
// The choice of view: Room, Record or Research. The address names it, and each screen remembers its own.

import { button } from "../shared/dom.js";
import { byId, morph } from "../shared/morph.js";
import { sentence } from "../shared/notices.js";
import { PRESENT, select, setDisplay } from "../shared/state.js";
import { act, dispatch } from "../shared/store.js";
import { leavePanel } from "./drafts.js";
import { NO_KEYS } from "./view.js";
import { passOver } from "./writes.js";

/** @import { Display, LiveState, LiveUpdate, ViewName } from "../shared/types.js" */

/** @type {ViewName[]} */
const VIEWS = ["room", "record", "research"];

/** The Room shows only the present and writes nothing, so it puts any form away for later. @type {LiveUpdate<[view: ViewName]>} */
export function chooseView(state, view) {
  const next = setDisplay(state, { view, popup: null });
  if (view !== "room") return next;
  // A key that is still waiting to write was meant, and its origin is its own.
  const keys = { ...NO_KEYS, pending: state.keys.pending };
  // Nothing in the Room would say that a recorded site is what is heard.
  const sound = { ...state.sound, recorded: null };
  return select({ ...leavePanel(passOver(next)), keys, sound }, PRESENT);
}

/** @param {unknown} name */
const viewNamed = (name) => VIEWS.find((view) => view === name);
const viewInAddress = () => viewNamed(location.hash.slice(1).toLowerCase());

/** A laptop and the wall that it drives share one browser, and are told apart by their sizes. */
const screenName = () => `stnlive screen ${[screen.width, screen.height].sort().join(" ")}`;

/** Returns what a screen kept, as far as it still makes sense. @param {Display} display @param {string | null} kept */
export function keptDisplay(display, kept) {
  try {
    const { view, lanes } = JSON.parse(kept ?? "");
    const isWhole = [lanes.record, lanes.research].every(Array.isArray);
    return { view: viewNamed(view) ?? display.view, lanes: isWhole ? lanes : display.lanes };
  } catch {
    return {};
  }
}

/** This tab's own choice counts before its screen's, which another tab may have changed. */
function readKept() {
  try {
    return sessionStorage.getItem("stnlive screen") ?? localStorage.getItem(screenName());
  } catch {
    return null;
  }
}

/** @param {string} text */
function writeKept(text) {
  try {
    sessionStorage.setItem("stnlive screen", text);
    localStorage.setItem(screenName(), text);
  } catch {
    // The browser allows no storage, so only the address remembers.
  }
}

/** Returns the state in the view that the address names, or else that this screen last had. @param {LiveState} state */
export function inRememberedView(state) {
  const kept = setDisplay(state, keptDisplay(state.display, readKept()));
  return chooseView(kept, viewInAddress() ?? kept.display.view);
}

/** Returns the effect that keeps the view in the address and in the browser's storage. */
export function rememberer() {
  let stored = "";
  addEventListener("hashchange", () => {
    const view = viewInAddress();
    if (view) dispatch(chooseView, view);
  });
  return (/** @type {LiveState} */ { display: { view, lanes } }) => {
    const kept = JSON.stringify({ view, lanes });
    if (kept === stored) return;
    writeKept((stored = kept));
    // The plain address stays plain for as long as the view is the usual one.
    if (view !== (viewInAddress() ?? "record")) history.replaceState(null, "", `#${view}`);
  };
}

/** @param {Display} display */
export function paintViews({ view }) {
  if (document.documentElement.dataset.view !== view) document.documentElement.dataset.view = view;
  byId("room").hidden = view !== "room";
  byId("columns").hidden = view === "room";
  const choices = VIEWS.map((name) =>
    button(sentence(name), act(chooseView, name), { "aria-pressed": name === view }),
  );
  morph(byId("views"), choices);
}
