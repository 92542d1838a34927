// @ts-check
// Drafts, and the panel that shows one. A draft keeps its origin until it is saved or given up.

import { signed } from "../shared/format.js";
import { kindOf } from "../shared/kinds.js";
import { tell, withoutNews, withoutNotices } from "../shared/notices.js";
import { hidePanel, PRESENT, select, showPanel, takeId } from "../shared/state.js";
import { isNumber } from "./numbers.js";
import { electrodeOf, openDraft, trackIndexOf, trajectoryOf } from "./view.js";

/** @import { Annotation, Draft, FormName, LiveState, LiveUpdate, Origin, Panel, Values } from "../shared/types.js" */

/** The pause that ends a sentence. */
export const SENTENCE_MS = 2000;
/** How long a key that only shows something waits for another to follow. */
export const SHOWING_WAIT_MS = 300;
const TIMED_KEYS = 12;

/** @type {Partial<Record<FormName, string>>} */
const TITLES = {
  region: "Name a stretch",
  lead: "Lead",
  setup: "Case",
  plan: "Plan",
  target: "Correct the target",
  "next-target": "Next target",
  closing: "Close the case",
  depth: "Next depth",
};
/** The forms that are begun afresh each time. @type {FormName[]} */
const UNKEPT = ["track", "next-target", "closing", "depth"];

/** @param {Draft} draft */
export const titleOf = ({ form, annotation }) => TITLES[form] ?? kindOf(annotation.kind).title;

/** Says what a write is of, with none of its free text. @param {LiveState} state @param {Origin | null} origin @param {string} title @param {Annotation} [annotation] */
export function aboutText(state, origin, title, annotation) {
  const depth = typeof annotation?.depth_mm === "number" && `at ${signed(annotation.depth_mm)}`;
  const position = [annotation?.electrode, depth].filter(Boolean).join(" ");
  const side = trajectoryOf(state, origin)?.team.side_and_name;
  return [title, position, side].filter(Boolean).join(", ");
}

/** @param {LiveState} state @param {Draft} draft */
export const aboutDraft = (state, draft) =>
  aboutText(state, draft.origin, titleOf(draft), {
    ...draft.annotation,
    electrode: electrodeOf(draft),
  });

/** @param {LiveState} state @param {Draft} draft */
export const isBeingSaved = ({ writes, prompt }, { key }) =>
  [...writes, prompt?.write].some((write) => write?.draftKey === key);

/** @param {LiveState} state @param {Draft} draft */
export const holdsWork = (state, draft) =>
  !UNKEPT.includes(draft.form) &&
  (draft.isTyped || Boolean(draft.tried) || isBeingSaved(state, draft));

/** Whether all that the form says reached the record, although no receipt said so. @param {LiveState} state @param {Draft} draft */
export function isInRecord(state, { origin, tried, values }) {
  const sent = tried?.request.annotation;
  const texts = trajectoryOf(state, origin)?.team.annotations ?? [];
  const stored = texts.find(({ annotation }) => annotation.id === sent?.id)?.annotation;
  if (!stored || JSON.stringify(tried?.values) !== JSON.stringify(values)) return false;
  const typed = [
    "electrode",
    "depth_mm",
    "text",
    ...kindOf(stored.kind).fields.map(({ name }) => name),
  ];
  // An open region's lower end is the service's to fill in.
  const compared = typed.filter((name) => name in sent && !(name === "bottom_mm" && sent.open_end));
  return compared.every((name) => stored[name] === sent[name]);
}

/** Whether the key that opened a form came in the rhythm of those after it, as a word's first letter does. @param {number[]} timesMs */
export function isOneSentence(timesMs) {
  const [firstMs, ...gapsMs] = timesMs.slice(1).map((ms, i) => ms - timesMs[i]);
  if (firstMs === undefined || firstMs >= SENTENCE_MS) return false;
  const typicalMs = gapsMs.toSorted((a, b) => a - b)[Math.floor(gapsMs.length / 2)] ?? 0;
  return firstMs < SHOWING_WAIT_MS || firstMs <= 2 * typicalMs;
}

/** Whether a draft holds only the rest of a sentence that was typed with no form open. @param {Draft} draft */
function isStray({ annotation, values, keyTimesMs, tried, isKept }) {
  const { needs_text, fields } = kindOf(annotation.kind);
  const hasWordForNumber = fields.some(
    ({ name, unit }) => unit !== null && !isNumber(values[name], unit),
  );
  return !tried && !isKept && isOneSentence(keyTimesMs) && (needs_text || hasWordForNumber);
}

/** @type {LiveUpdate<[key: string, changes: Partial<Draft>]>} */
export function changeDraft(state, key, changes) {
  const draft = state.drafts[key];
  return draft ? { ...state, drafts: { ...state.drafts, [key]: { ...draft, ...changes } } } : state;
}

/** @type {LiveUpdate<[key: string]>} */
export function withoutDraft(state, key) {
  const others = Object.entries(state.drafts).filter(([other]) => other !== key);
  // Its failures stay, but are not those of the next draft with this key.
  const notices = state.notices.map((notice) =>
    notice.subject === key ? { ...notice, subject: undefined } : notice,
  );
  return { ...state, drafts: Object.fromEntries(others), notices };
}

/** Drops a draft together with its failures. @type {LiveUpdate<[key: string]>} */
export const discard = (state, key) =>
  withoutDraft(
    withoutNotices(state, ({ subject }) => subject === key),
    key,
  );

/** Takes the panel away, and keeps its draft if that holds any work. @type {LiveUpdate} */
export function leavePanel(state) {
  const draft = openDraft(state);
  const hidden = hidePanel(state);
  if (!draft) return hidden;
  return holdsWork(state, draft)
    ? changeDraft(hidden, draft.key, { isKept: true })
    : withoutDraft(hidden, draft.key);
}

/** Closes the panel, and lets the page return to the present if the panel held it back. @type {LiveUpdate} */
export function closePanel(state) {
  const draft = openDraft(state);
  // To keep a case open dismisses the refusal to close it.
  const isGivenUp = draft?.form === "closing" && !draft.tried;
  let next = leavePanel(isGivenUp ? discard(state, draft.key) : state);
  if (draft && isStray(draft) && !isBeingSaved(state, draft)) {
    const typed = Object.values(draft.values).join(" ").trim();
    next = discard(next, draft.key);
    next = tell(next, `Not kept: "${typed}" was typed with no form open.`);
  }
  return state.panel?.isHolding ? select(next, PRESENT) : next;
}

/** @type {LiveUpdate<[panel: Omit<Panel, "id">]>} */
export function openPanel(state, panel) {
  const isHolding = state.panel?.isHolding;
  return showPanel(leavePanel(state), { isHolding, ...panel });
}

/**
 * Opens the draft that is kept for a subject, or else a new one.
 * @type {LiveUpdate<[subject: string, begun: Partial<Draft> & Pick<Draft, "form" | "origin">]>}
 */
export function openForm(state, subject, begun) {
  const key = `${begun.origin?.descent ?? ""} ${subject}`;
  const wasOpen = state.panel?.draftKey === key;
  const isHolding = state.panel?.isHolding;
  let next = withoutNews(leavePanel(state));
  const kept = next.drafts[key];
  if (kept && isInRecord(next, kept) && !isBeingSaved(next, kept)) {
    // To go on from it would turn the next annotation into a correction of that one.
    next = discard(next, key);
    next = tell(next, `It was saved after all: ${aboutDraft(next, kept)}`);
  }
  if (next.drafts[key]) {
    next = changeDraft(next, key, { isKept: !wasOpen || Boolean(state.drafts[key].isKept) });
  } else {
    const [id, taken] = takeId(next);
    const empty = { annotation: { kind: "" }, base: null, values: {}, tried: null, keyTimesMs: [] };
    const draft = { ...empty, isTyped: false, isKept: false, ...begun, key, id };
    next = { ...taken, drafts: { ...taken.drafts, [key]: draft } };
  }
  return showPanel(next, { name: "form", draftKey: key, isHolding });
}

/** Takes what the user typed or chose in the open form. @type {LiveUpdate<[changed: Values]>} */
export function typeInto(state, changed) {
  const draft = openDraft(state);
  if (!draft) return state;
  const shown = trajectoryOf(state, draft.origin);
  const isTrackOnly = Object.keys(changed).join() === "electrode";
  const isTimed = draft.keyTimesMs.length > 0 && draft.keyTimesMs.length < TIMED_KEYS;
  const next = changeDraft({ ...state, keys: { ...state.keys, before: null } }, draft.key, {
    values: { ...draft.values, ...changed },
    isTyped: draft.isTyped || !isTrackOnly,
    keyTimesMs: isTimed ? [...draft.keyTimesMs, state.clockMs] : draft.keyTimesMs,
    setup: draft.isTyped ? draft.setup : shown?.setup,
  });
  if (!isTrackOnly || !shown) return next;
  const trackIndex = trackIndexOf(shown, changed.electrode);
  return select(next, { trackIndex, ...(trackIndex === null && { siteIndex: null }) });
}

/** A tap in a form shows that the user knows it to be open. @type {LiveUpdate} */
export function touchForm(state) {
  const draft = openDraft(state);
  return draft?.keyTimesMs.length ? changeDraft(state, draft.key, { keyTimesMs: [] }) : state;
}
