// @ts-check
// A review's buttons and keys. No letter writes, so that typing in the wrong window marks nothing.

import { hasBorders } from "../shared/aims.js";
import { button, html } from "../shared/dom.js";
import { byId } from "../shared/morph.js";
import { hidePanel } from "../shared/state.js";
import { act, dispatch } from "../shared/store.js";
import { BORDERS } from "../shared/vocabulary.js";
import { CANNOT_TELL, isMadeWith, NO_STN, valueOf } from "./marking.js";
import * as rating from "./rating.js";

/** @import { MarkingTool } from "../shared/types.js" */
/** @import { Reviewed, ReviewState } from "./types.js" */

/** @type {Record<string, string>} */
const ANSWER_KEYS = { [NO_STN]: "0", "no DLOR": "=", "not crossed": "-", [CANNOT_TELL]: "?" };

/** @param {Reviewed} track @returns {(MarkingTool & { name: string })[]} */
function markingToolsOf({ shown, regions }) {
  if (hasBorders(shown.estimates[0].target))
    return BORDERS.map(({ kind, name }) => ({ kind, name }));
  return regions.map((region) => ({ kind: "region", region, name: region }));
}

/** @param {ReviewState} state @param {MarkingTool} markingTool */
const isHeld = ({ markingTool: held }, { kind, region }) =>
  held?.kind === kind && held.region === region;

const answersOf = (/** @type {Reviewed} */ { answers }) =>
  Object.keys(ANSWER_KEYS).filter((answer) => Object.values(answers).flat().includes(answer));

/** @param {string} name @param {string} key @param {() => void} action @param {Record<string, unknown>} [attributes] @param {string} [below] */
function tool(name, key, action, attributes = {}, below) {
  const content = [
    html("bdi", {}, name),
    key && html("kbd", {}, key),
    below && html("small", {}, below),
  ];
  return button(content, action, { "data-id": name, "data-tool": name, ...attributes });
}

/** @param {ReviewState} state @param {Reviewed} track */
function drawMarking(state, track) {
  const writes = (/** @type {unknown} */ isPossible) => ({
    "data-writes": "",
    ...(!isPossible && { disabled: "" }),
  });
  const markingTools = markingToolsOf(track).map((markingTool, index) => {
    const values = track.marks
      .filter((mark) => isMadeWith(mark, markingTool))
      .map(valueOf)
      .join(", ");
    const attributes = {
      class: `marking-tool${values ? " marked" : ""}`,
      "aria-pressed": isHeld(state, markingTool),
    };
    const key = index < 9 ? `${index + 1}` : "";
    return tool(
      markingTool.name,
      key,
      act(rating.chooseMarkingTool, markingTool),
      attributes,
      values || "not marked",
    );
  });
  const answers = answersOf(track).map((answer) => {
    const name = answer[0].toUpperCase() + answer.slice(1);
    const isPossible = rating.kindAnswered(state, answer);
    return tool(name, ANSWER_KEYS[answer], act(rating.giveAnswer, answer), writes(isPossible));
  });
  const { markingTool } = state;
  const canClear = markingTool && track.marks.some((mark) => isMadeWith(mark, markingTool));
  return [
    markingTools,
    answers,
    tool("Clear", "Del", act(rating.clearMark), writes(canClear)),
    tool("Undo", "Ctrl Z", act(rating.undo), writes(state.earlier.length)),
  ];
}

/** What a click on the traces does now. @param {ReviewState} state */
export function hint({ track, markingTool, archive }) {
  if (!track) return "";
  if (!archive?.may_write) return "This page may only read.";
  const markingTools = markingToolsOf(track);
  if (!markingTools.length) return "This target has no list of regions. Add one under [targets].";
  if (markingTool?.region) return `Click the first trace of: ${markingTool.region}`;
  const border = BORDERS.find(({ kind }) => kind === markingTool?.kind);
  if (border) return `${border.name}: click the trace of the ${border.site}`;
  if (track.marks.some(({ kind, answer }) => kind === "region" && answer === CANNOT_TELL))
    return "Marked as: cannot tell.";
  if (markingTools[0].region) return "Choose a region below, and then click its first trace.";
  return "A click on a trace plays it. To move a mark, choose it below first.";
}

/** @param {ReviewState} state */
export const drawMarkingTools = (state) => [
  state.track && state.archive?.may_write && drawMarking(state, state.track),
  tool("Back", "←", act(rating.stepTrack, -1)),
  tool("Next track", "→", act(rating.stepTrack, 1), { class: "primary" }),
];

/** @param {ReviewState} state @param {KeyboardEvent} event @returns {(() => void) | undefined} */
function actionOf({ track, selection }, { key, ctrlKey, metaKey, altKey }) {
  if (ctrlKey || metaKey)
    return key.toLowerCase() === "z" && !altKey ? act(rating.undo) : undefined;
  if (altKey) return undefined;
  const markingTool = track && /^[1-9]$/.test(key) && markingToolsOf(track)[Number(key) - 1];
  if (markingTool) return act(rating.chooseMarkingTool, markingTool);
  // With no track on show, an answer's key still gets a reply.
  const answers = track ? answersOf(track) : Object.keys(ANSWER_KEYS);
  const answer = answers.find((choice) => ANSWER_KEYS[choice] === key);
  if (answer) return act(rating.giveAnswer, answer);
  return {
    ArrowRight: act(rating.stepTrack, 1),
    ArrowLeft: act(rating.stepTrack, -1),
    ArrowDown: act(rating.stepSite, 1),
    ArrowUp: act(rating.stepSite, -1),
    Enter: act(rating.markPicked),
    Delete: act(rating.clearMark),
    Escape: act(rating.chooseMarkingTool, null),
    " ": () => selection.siteIndex !== null && byId("play").click(),
  }[key];
}

/** A pause this short after a letter makes a key part of a sentence. */
const TYPING_MS = 1000;

/** @param {() => ReviewState} latest */
export function listenToRater(latest) {
  let typedAtMs = -Infinity;
  addEventListener("keydown", (event) => {
    const { key, target, timeStamp } = event;
    if (latest().panel) return key === "Escape" && dispatch(hidePanel);
    // A button that was reached by Tab keeps its own keys.
    if (target instanceof Element && target.matches("button") && ["Enter", " "].includes(key))
      return;
    const action = actionOf(latest(), event);
    const isPrinted = key.length === 1 && !event.ctrlKey && !event.metaKey;
    const isTyping = timeStamp - typedAtMs < TYPING_MS && (isPrinted || key === "Enter");
    if (isTyping || (isPrinted && !action)) typedAtMs = timeStamp;
    if (!action || isTyping) return;
    event.preventDefault();
    if (!event.repeat || ["ArrowUp", "ArrowDown"].includes(key)) action();
  });
  addEventListener(
    "click",
    (event) => {
      const target = /** @type {Element} */ (event.target);
      // The second half of a double tap would mark the next border, or skip a track.
      if (event.detail > 1 && target.closest(".stack, #buttons")) return event.stopPropagation();
      if (event.detail) target.closest("button")?.blur();
    },
    { capture: true },
  );
}
