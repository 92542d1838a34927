// @ts-check
// What each key does. A shortcut is a key that stands alone, and a sentence changes nothing.

import { expireNotices, tell } from "../shared/notices.js";
import { togglePopup } from "../shared/state.js";
import { KINDS } from "../shared/vocabulary.js";
import { trackChoices } from "./annotating.js";
import { chooseSite } from "./choosing.js";
import { changeDraft, closePanel, leavePanel, SENTENCE_MS, SHOWING_WAIT_MS } from "./drafts.js";
import { answerTrack } from "./saving.js";
import { MUTE_KEY, NEXT_DEPTH_KEY, toolsOf, useTool } from "./tools.js";
import { NO_KEYS, openDraft, originOf, trajectoryOf, viewOf } from "./view.js";
import { decline } from "./writes.js";

/** @import { KeyPress, Keys, LinkStatus, LiveState, LiveUpdate } from "../shared/types.js" */

/** How long a key that writes waits for another to follow. Slower than a one-finger typist. */
export const WRITING_WAIT_MS = 800;
const FREEZE_KEY = KINDS.stimulation_start.key;
const NOTE_KEY = KINDS.note.key;
const HELP_KEY = "?";

/** @type {LiveUpdate<[changes: Partial<Keys>]>} */
const setKeys = (state, changes) => ({ ...state, keys: { ...state.keys, ...changes } });

/** @param {LiveState} state */
const isTyping = ({ keys, clockMs }) => clockMs < keys.typingUntilMs;

/** @param {LiveState} state @param {number} withinMs */
const followsKey = ({ keys, clockMs }, withinMs) =>
  keys.last !== null && clockMs - keys.last.atMs < withinMs;

/** Whether a space or Enter would be part of a sentence. @param {LiveState} state */
const isInSentence = (state) =>
  isTyping(state) ||
  state.keys.pending !== null ||
  (state.keys.before !== null && followsKey(state, SENTENCE_MS));

/** The open form that takes the keys. The Lead panel leaves them to the page. @param {LiveState} state */
function openForm(state) {
  const draft = openDraft(state);
  return draft?.form === "lead" ? undefined : draft;
}

/** Whether the open form has the button "Freeze now". @param {LiveState} state */
export function offersFreeze(state) {
  const draft = openForm(state);
  const shown = draft?.annotation.kind === "stimulation" && trajectoryOf(state, draft.origin);
  return Boolean(shown && !shown.final && !shown.team.frozen);
}

/** Notes a key that may yet turn out to begin a sentence, and the page as it was before it. @type {LiveUpdate<[key: string]>} */
function noted(state, key) {
  const { selection, panel, drafts, display, sound, keys, clockMs } = state;
  const earlier = followsKey(state, SENTENCE_MS) ? keys.before : null;
  const count = 1 + (followsKey(state, WRITING_WAIT_MS) ? (keys.last?.count ?? 0) : 0);
  return setKeys(state, {
    last: { key, atMs: clockMs, count },
    before: earlier ?? { selection, panel, drafts, display, sound },
  });
}

/** Takes back what the first keys of a sentence did, and ignores the rest of it. @type {LiveUpdate} */
function asTyping(state) {
  const before = followsKey(state, SENTENCE_MS) ? state.keys.before : null;
  const keys = { ...NO_KEYS, typingUntilMs: state.clockMs + SENTENCE_MS };
  const next = { ...state, ...before, keys };
  const isWorthAWord = isInSentence(state) && !openForm(next) && !next.prompt;
  return isWorthAWord
    ? tell(next, `Typing with no form open saves nothing. For a note, press ${NOTE_KEY}.`)
    : next;
}

/** Lets a shortcut wait for a key that may follow it. The same key again counts once. @type {LiveUpdate<[key: string, waitMs: number]>} */
function waitAlone(state, key, waitMs) {
  const { pending } = state.keys;
  if (isTyping(state) || (pending && pending.key !== key)) return asTyping(state);
  // It is of the site at which it was pressed, though the drive may move on while it waits.
  const first = pending ?? { key, atMs: state.clockMs, origin: originOf(state) };
  return setKeys(noted(state, key), { pending: { ...first, dueMs: state.clockMs + waitMs } });
}

/** Uses the shortcut that has waited. @type {LiveUpdate} */
function usePending(state) {
  const { pending } = state.keys;
  if (!pending) return state;
  let next = useTool(setKeys(state, { pending: null }), pending.key, pending.origin);
  if (next.display.view === "room") return leavePanel(next);
  const hasWritten = next.writes !== state.writes || next.prompt !== state.prompt;
  if (hasWritten) next = setKeys(next, { before: null, last: null });
  const draft = openDraft(next);
  const hasOpened = draft && next.panel?.id !== state.panel?.id;
  return hasOpened ? changeDraft(next, draft.key, { keyTimesMs: [pending.atMs] }) : next;
}

/** @type {LiveUpdate<[key: string, focus: KeyPress["focus"]]>} */
function pressInForm(state, key, focus) {
  const draft = openForm(state);
  const shown = trajectoryOf(state, draft?.origin ?? null);
  if (focus === "text") return state;
  if (draft?.form === "track" && shown && !isTyping(state)) {
    const choice = trackChoices(shown, draft.annotation.kind)[Number(key) - 1];
    if (choice) return answerTrack(setKeys(state, NO_KEYS), choice[0]);
  }
  // F is never part of a number, so it can freeze the borders from the stimulation's form.
  if (key === FREEZE_KEY && offersFreeze(state)) return waitAlone(state, key, WRITING_WAIT_MS);
  if (focus === "page") return asTyping(state);
  // Letters with no digit before them are a word, and no unit. Its last letter may be an F.
  const isInWord = /\p{L}/u.test(key) && !/\d/.test(Object.values(draft?.values ?? {}).join());
  return setKeys(state, { ...NO_KEYS, typingUntilMs: isInWord ? state.clockMs + SENTENCE_MS : 0 });
}

/** @type {LiveUpdate<[key: string]>} */
function pressOnPage(state, key) {
  const { pending, last } = state.keys;
  if (pending?.key === NOTE_KEY && key !== NOTE_KEY) {
    // The rest of the sentence goes into the form, which doubts it as it would any in one rhythm.
    const opened = usePending(state);
    const draft = openForm(opened);
    if (!draft || draft.isTyped) return asTyping(state);
    return changeDraft(opened, draft.key, { keyTimesMs: [state.clockMs] });
  }
  // A track's digit and a shortcut may come in a row, but a third key makes them a word.
  const isThird =
    last !== null && last.key !== key && last.count > 1 && followsKey(state, WRITING_WAIT_MS);
  if (isThird) return asTyping(state);
  if (/\d/.test(key)) {
    const isTrack = Number(key) >= 1 && Number(key) <= (viewOf(state).shown?.estimates.length ?? 0);
    if (!isTrack || isTyping(state) || pending) return asTyping(state);
    return chooseSite(noted(state, key), Number(key) - 1);
  }
  const tool = toolsOf(state).find((candidate) => candidate.key === key);
  if (!tool && key !== MUTE_KEY && key !== NEXT_DEPTH_KEY) return asTyping(state);
  if (!tool?.writes && key !== NEXT_DEPTH_KEY) return waitAlone(state, key, SHOWING_WAIT_MS);
  const isInWord =
    last?.key !== key && !/\d/.test(last?.key ?? "") && followsKey(state, WRITING_WAIT_MS);
  return isInWord ? asTyping(state) : waitAlone(state, key, WRITING_WAIT_MS);
}

/** @type {LiveUpdate<[press: KeyPress]>} */
export function pressKey(state, { key, focus }) {
  const asksForHelp = key === HELP_KEY && focus === "page" && !isInSentence(state);
  if (asksForHelp) return togglePopup(state, "help");
  // A keyboard at the wall may be leant on, and nothing there would show what it had written.
  if (state.display.view === "room") return state;
  if (key === "Escape") {
    const next = setKeys(state, NO_KEYS);
    if (next.prompt) return decline(next);
    return next.panel ? closePanel(next) : chooseSite(next, null);
  }
  if (key === "Backspace" && state.keys.pending) return setKeys(state, { pending: null });
  if (key === " " || key === "Enter")
    return focus === "page" && isInSentence(state) ? asTyping(state) : state;
  if (key.length > 1)
    return key === "Shift" || !state.keys.before ? state : setKeys(state, { before: null });
  if (state.prompt && focus === "page") return asTyping(state);
  if (openForm(state)) return pressInForm(state, key.toUpperCase(), focus);
  return focus === "page" ? pressOnPage(state, key.toUpperCase()) : state;
}

/** Whether the browser must not act on a key too, as by pressing the button that has the focus. @param {LiveState} state @param {KeyPress} press */
export function isSwallowed(state, { key, focus }) {
  if (key === " " || key === "Enter") {
    return focus === "page" && isInSentence(state);
  }
  if (key.length > 1 || focus === "text") return false;
  if (focus === "field") return key.toUpperCase() === FREEZE_KEY && offersFreeze(state);
  return state.keys.pending?.key !== NOTE_KEY || key.toUpperCase() === NOTE_KEY;
}

/** A tap shows that the keys before it were meant. @type {LiveUpdate} */
export function tapped(state) {
  const { typingUntilMs, last } = state.keys;
  return typingUntilMs || last
    ? setKeys(state, { ...NO_KEYS, pending: state.keys.pending })
    : state;
}

/** Lets time pass. @type {LiveUpdate<[link: LinkStatus]>} */
export function tick(state, link) {
  let next = link === state.link ? state : { ...state, link };
  // On a tablet a notice that went would move the form under the finger.
  if (!openDraft(next)) next = expireNotices(next);
  const isDue = next.keys.pending && next.keys.pending.dueMs <= next.clockMs;
  return isDue ? usePending(next) : next;
}
