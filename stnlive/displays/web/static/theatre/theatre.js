// @ts-check
// The live page's part of `stnlive theatre`: a bar of buttons, and the sheet that is open.

import { beginForm } from "../live/choosing.js";
import { present } from "../live/fields.js";
import { button, html } from "../shared/dom.js";
import { byId, morph } from "../shared/morph.js";
import { sentence } from "../shared/notices.js";
import { act, dispatch } from "../shared/store.js";
import { DEPTHS_SUBJECT, endTrajectory, latestOf, recordHere, setCable } from "./theatrewrites.js";
import {
  drawCodeCorrection,
  drawCorrection,
  drawNewCase,
  drawNextSide,
  drawSamePatient,
  drawSetup,
} from "./questions.js";
import { closeSheet, enter, isAway, isOfQuestion, openSheet, theatreOf } from "./sheets.js";

export { wantedTheatre } from "./sheets.js";

/** @import { View } from "../shared/types.js" */
/** @import { Sheet, State } from "./types.js" */

/** The button that opens each stage's sheet, and what a screen with no buttons says meanwhile. */
const STAGES = {
  setup: { opener: "Setup…", waiting: "Not recording: the setup is not filled in" },
  same_patient: { opener: "Same patient?…", waiting: 'Signal is kept: answer "Same patient?"' },
  check: { opener: "New case…", waiting: "Not recording: no case has been started" },
};

/** @param {State} state */
function drawCommands(state) {
  const { status } = theatreOf(state);
  const latest = latestOf(state);
  const isOver = Boolean(latest?.final) && !status?.next_name;
  return [
    button("End", act(endTrajectory), { disabled: present(status && isOver), "data-writes": "" }),
    button("Next side", act(openSheet, "next")),
    status?.can_record_here && button("Record here", act(recordHere), { "data-writes": "" }),
    status &&
      isOver &&
      button("Close the case…", act(beginForm, "closing"), { "data-id": "close" }),
  ];
}

/** @param {State} state @param {View} view */
function drawBar(state, { now, shown }) {
  const { status, isTheatre } = theatreOf(state);
  const stage = status && status.stage !== "case" ? status.stage : null;
  if (!state.options?.may_write) return stage && html("p", {}, `${STAGES[stage].waiting}.`);
  const takesCommands = status ? !stage : Boolean(now?.takes_commands);
  const isOfLiveSource = isTheatre || takesCommands || Number.isFinite(shown?.reading_at_target_mm);
  const mayCorrect = shown && isOfLiveSource && now?.case?.standing !== "unconfirmed";
  const cableWords = status?.is_cable_out ? "Put the cable back" : "Pull the cable";
  const commands = [
    stage && button(STAGES[stage].opener, act(openSheet, stage), { class: "primary" }),
    takesCommands && drawCommands(state),
    status?.idle_text && !isAway(state) && html("p", {}, `${sentence(status.idle_text)}.`),
  ];
  const others = [
    status?.is_rehearsal &&
      button(cableWords, act(setCable, !status.is_cable_out), { "data-writes": "" }),
    mayCorrect && button("Correct the depths…", act(openSheet, "depths")),
    mayCorrect && button("Study code…", act(openSheet, "code")),
    isTheatre && html("a", { href: "bug-report", download: "" }, "Bug report"),
  ];
  const isEmpty = ![...commands, ...others].some(Boolean);
  return !isEmpty && [html("div", { class: "commands" }, commands), html("div", {}, others)];
}

/** @param {State} state @param {Sheet} sheet */
function contentOf(state, { name }) {
  const { status } = theatreOf(state);
  if (name === "next") return drawNextSide(state);
  if (name === "depths") return drawCorrection(state);
  if (name === "code") return drawCodeCorrection(state);
  const draw = { setup: drawSetup, same_patient: drawSamePatient, check: drawNewCase }[name];
  return status && draw(state, status);
}

/** How the sheet's last answer went. @param {State} state @param {Sheet} sheet */
function outcomeOf(state, { name }) {
  if (name === "next" || name === "code") return "";
  const isOurs = (/** @type {string | undefined} */ id) =>
    name === "depths" ? id === DEPTHS_SUBJECT : isOfQuestion(state, id);
  if (state.writes.some(({ request }) => isOurs(request.request_id))) return "Saving…";
  if (name !== "depths" && isAway(state)) return "Waiting for the source to start again…";
  return state.notices.find(({ subject }) => isOurs(subject))?.text ?? "";
}

/** @param {Event} event */
function takeInput({ target }) {
  const { name, value, type, checked } = /** @type {HTMLInputElement} */ (target);
  const tick = checked ? "yes" : "";
  dispatch(enter, { [name]: type === "checkbox" ? tick : value });
}

/** Enter saves nothing here: each answer is a button that says what it does. @param {State} state */
function drawSheet(state) {
  const { sheet } = theatreOf(state);
  const content = sheet && state.options?.may_write && contentOf(state, sheet);
  if (!sheet || !content) return null;
  const attributes = { role: "dialog", "aria-label": content.title, "data-id": sheet.name };
  return html(
    "div",
    { ...attributes, oninput: takeInput },
    html("header", {}, html("h2", {}, content.title), button("Not now", act(closeSheet))),
    html("div", { class: "parts" }, content.body),
    html("p", { class: "progress", role: "alert" }, outcomeOf(state, sheet)),
    html("div", { class: "actions" }, content.actions),
  );
}

/** While a sheet is in view, no key is a shortcut of the page beneath it. @param {KeyboardEvent} event */
function keepKeys(event) {
  if (!byId("theatre-sheet").firstElementChild?.getClientRects().length) return;
  event.stopPropagation();
  if (event.key === "Escape") dispatch(closeSheet);
}

/** @param {State} state @param {View} view */
export function paintTheatre(state, view) {
  const stage = theatreOf(state).status?.stage ?? "case";
  if (stage === "case") delete document.body.dataset.waiting;
  else document.body.dataset.waiting = STAGES[stage].waiting;
  morph(byId("theatre-bar"), drawBar(state, view));
  const holder = byId("theatre-sheet");
  morph(holder, drawSheet(state));
  // The same listener is added only once.
  document.addEventListener("keydown", keepKeys, { capture: true });
  if (!holder.firstChild) return;
  // The depth, the page's state and its warnings stay in view.
  const topPx = Math.max(
    ...["top", "mode", "warnings"].map((id) => byId(id).getBoundingClientRect().bottom),
  );
  holder.style.setProperty("--below-header", `${topPx}px`);
}
