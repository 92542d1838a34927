// @ts-check
// A review's buttons and keys. No letter writes, so that typing in the wrong window marks nothing.

import { hasBorders } from "../shared/aims.js";
import { button, html, paint } from "../shared/dom.js";
import { closePanel, isPanelOpen } from "../shared/panel.js";
import { BORDERS } from "../shared/vocabulary.js";
import { CANNOT_TELL, isMadeWith, NO_STN, valueOf } from "./marking.js";
import * as rating from "./rating.js";

/** @import { MarkingTool, Reviewed } from "../shared/types.js" */

const { review } = rating;
/** @type {Record<string, string>} */
const ANSWER_KEYS = { [NO_STN]: "0", "no DLOR": "=", "not crossed": "-", [CANNOT_TELL]: "?" };
const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {Reviewed} track @returns {(MarkingTool & { name: string })[]} */
function markingToolsOf({ shown, regions }) {
  if (hasBorders(shown.estimates[0].target))
    return BORDERS.map(({ kind, name }) => ({ kind, name }));
  return regions.map((region) => ({ kind: "region", region, name: region }));
}

const isHeld = (/** @type {MarkingTool} */ { kind, region }) =>
  review.markingTool?.kind === kind && review.markingTool.region === region;

const answersOf = (/** @type {Reviewed} */ { answers }) =>
  Object.keys(ANSWER_KEYS).filter((answer) => Object.values(answers).flat().includes(answer));

/** @param {string} name @param {string} key @param {() => void} action @param {Record<string, unknown>} [attributes] @param {string} [below] */
function tool(name, key, action, attributes = {}, below) {
  const content = [
    html("bdi", {}, name),
    key && html("kbd", {}, key),
    below && html("small", {}, below),
  ];
  return button(content, action, { "data-tool": name, ...attributes });
}

/** @param {Reviewed} track */
function drawMarking(track) {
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
      "aria-pressed": isHeld(markingTool),
    };
    const key = index < 9 ? `${index + 1}` : "";
    return tool(
      markingTool.name,
      key,
      () => rating.chooseMarkingTool(markingTool),
      attributes,
      values || "not marked",
    );
  });
  const answers = answersOf(track).map((answer) => {
    const name = answer[0].toUpperCase() + answer.slice(1);
    const isPossible = rating.kindAnswered(track, answer);
    return tool(name, ANSWER_KEYS[answer], () => rating.giveAnswer(answer), writes(isPossible));
  });
  const { markingTool } = review;
  const canClear = markingTool && track.marks.some((mark) => isMadeWith(mark, markingTool));
  return [
    markingTools,
    answers,
    tool("Clear", "Del", rating.clearMark, writes(canClear)),
    tool("Undo", "Ctrl Z", rating.undo, writes(review.earlier.length)),
  ];
}

/** What a click on the traces does now. */
export function hint() {
  const { track, markingTool, archive } = review;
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

export function paintMarkingTools() {
  const { track, archive, markingTool, earlier } = review;
  paint(
    byId("buttons"),
    [track, track?.marks, markingTool, earlier.length, archive?.may_write],
    () => [
      track && archive?.may_write && drawMarking(track),
      tool("Back", "←", () => rating.stepTrack(-1)),
      tool("Next track", "→", () => rating.stepTrack(1), { class: "primary" }),
    ],
  );
}

/** @param {KeyboardEvent} event @returns {(() => void) | undefined} */
function actionOf({ key, ctrlKey, metaKey, altKey }) {
  const { track } = review;
  if (ctrlKey || metaKey) return key.toLowerCase() === "z" && !altKey ? rating.undo : undefined;
  if (altKey) return undefined;
  const markingTool = track && /^[1-9]$/.test(key) && markingToolsOf(track)[Number(key) - 1];
  if (markingTool) return () => rating.chooseMarkingTool(markingTool);
  const answer = track && answersOf(track).find((choice) => ANSWER_KEYS[choice] === key);
  if (answer) return () => rating.giveAnswer(answer);
  return {
    ArrowRight: () => rating.stepTrack(1),
    ArrowLeft: () => rating.stepTrack(-1),
    ArrowDown: () => rating.stepSite(1),
    ArrowUp: () => rating.stepSite(-1),
    Enter: rating.markPicked,
    Delete: rating.clearMark,
    Escape: () => rating.chooseMarkingTool(null),
    " ": () => review.picked && byId("play").click(),
  }[key];
}

/** A pause this short after a letter makes a key part of a sentence. */
const TYPING_MS = 1000;
let typedAtMs = -Infinity;

export function listenToRater() {
  addEventListener("keydown", (event) => {
    const { key, target, timeStamp } = event;
    if (isPanelOpen()) return key === "Escape" && closePanel();
    // A button that was reached by Tab keeps its own keys.
    if (target instanceof Element && target.matches("button") && ["Enter", " "].includes(key))
      return;
    const action = actionOf(event);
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
