// @ts-check
// The tools of the row of buttons, and what each does at the origin of its tap or key.

import { isOffered, needsNoForm } from "../shared/kinds.js";
import { fail } from "../shared/notices.js";
import { setSound } from "../shared/sound.js";
import { changePanel, PRESENT, select, setDisplay, takeId } from "../shared/state.js";
import { DEFAULT_TARGET, KINDS } from "../shared/vocabulary.js";
import { annotationAt, beginAnnotation } from "./annotating.js";
import { beginForm, mayWrite } from "./choosing.js";
import { openForm, openPanel } from "./drafts.js";
import { beginLead } from "./leads.js";
import { beginRegion } from "./regions.js";
import { saveEdit, setFrozen } from "./saving.js";
import { openDraft, originOf, viewOf } from "./view.js";
import { send, undo } from "./writes.js";

/** @import { Kind, LiveState, LiveUpdate, Origin } from "../shared/types.js" */
/**
 * @typedef {object} Tool
 * @property {string} key
 * @property {string} name
 * @property {LiveUpdate<[origin: Origin, byKey: boolean]>} use
 * @property {boolean} [writes] Whether it writes with no form.
 * @property {boolean} [isRare] Whether it stands in the menu, and not in the row.
 * @property {Kind} [kind] What it adds.
 */

export const MUTE_KEY = "M";
export const NEXT_DEPTH_KEY = "P";
/** The keys of the kinds' buttons, from the left. Any other kind's comes after them. */
const BUTTON_ORDER = "NREDXGOFS";

/** @type {LiveUpdate<[kind: string, origin: Origin]>} */
const askForTrack = (state, kind, origin) =>
  openForm(state, "track", { form: "track", origin, annotation: annotationAt(kind, origin) });

/** @param {Kind} kind @returns {Tool["use"]} */
function useOf(kind) {
  if (kind.depth === "phase") return (state, origin) => setFrozen(state, origin, !origin.isFrozen);
  if (kind.depth === "range") {
    return (state, origin) =>
      origin.electrode
        ? beginRegion(state, origin, !origin.selection)
        : askForTrack(state, kind.name, origin);
  }
  return (state, origin, byKey) => {
    const isInDoubt = origin.isStale || (origin.hasEnded && (byKey || !origin.selection));
    if (!needsNoForm(kind) || isInDoubt) return beginAnnotation(state, kind.name, origin);
    if (!origin.electrode) return askForTrack(state, kind.name, origin);
    return saveEdit(state, origin, { annotation: annotationAt(kind.name, origin) });
  };
}

/** @param {Kind} kind */
const positionOf = ({ key }) => (BUTTON_ORDER + key).indexOf(key);

/** @type {Tool[]} */
const WRITING = [
  ...Object.values(KINDS)
    .filter(({ key }) => key)
    .toSorted((one, other) => positionOf(one) - positionOf(other))
    .map((kind) => ({
      key: kind.key,
      name: kind.button,
      use: useOf(kind),
      writes: needsNoForm(kind),
      kind,
    })),
  { key: "U", name: "Undo", use: (state, { caseId }) => undo(state, caseId), writes: true },
];
/** @type {Tool[]} */
const READING = [
  {
    key: "W",
    name: "Traces",
    use: (state) => setDisplay(state, { isStacked: !state.display.isStacked }),
  },
  { key: "H", name: "Sound", use: (state) => openPanel(state, { name: "sound" }) },
  {
    key: "A",
    name: "Annotations",
    isRare: true,
    use: (state) => openPanel(state, { name: "list" }),
  },
  {
    key: "T",
    name: "Compare",
    isRare: true,
    use: (state) => openPanel(state, { name: "compare" }),
  },
  { key: "L", name: "Lead", isRare: true, use: (state, origin) => beginLead(state, origin) },
  { key: "C", name: "Case", isRare: true, use: (state) => beginForm(state, "setup") },
];

/** The key of every shortcut. No two may be the same. */
export const KEYS = [MUTE_KEY, NEXT_DEPTH_KEY, ...[...WRITING, ...READING].map(({ key }) => key)];

/** The tools that have a button. @param {LiveState} state */
export function toolsOf(state) {
  const target = viewOf(state).target ?? DEFAULT_TARGET;
  const offered = [...(state.options?.may_write ? WRITING : []), ...READING];
  return offered.filter(({ kind }) => !kind || isOffered(kind, target));
}

/** @param {LiveState} state @param {Tool} tool */
export const isEnabled = (state, tool) =>
  Boolean(state.options && viewOf(state).shown) && (mayWrite(state) || !WRITING.includes(tool));

/** @param {LiveState} state */
export const takesDepth = ({ options, service }) =>
  Boolean(options?.may_write && service.now?.takes_depth);

/** Ends the site, since the drive is about to move, and asks where it stops. It needs no case. @type {LiveUpdate} */
function nextDepth(state) {
  if (!takesDepth(state)) return state;
  const drive = { lastMm: state.service.now?.depth_mm ?? null, doubtedMm: null, hasEnded: false };
  const [request_id, next] = takeId(
    openForm(state, "depth", { form: "depth", origin: null, drive }),
  );
  const request = { type: "set_depth", request_id, depth_mm: null };
  return send(next, { address: "change", request, about: "The end of the site" });
}

/** Uses the tool with this key. A key gives the origin at which it was pressed, a moment ago. @type {LiveUpdate<[key: string, pressedAt?: Origin | null]>} */
export function useTool(state, key, pressedAt) {
  if (key === MUTE_KEY) return setSound(state, { isMuted: !state.sound.isMuted });
  if (key === NEXT_DEPTH_KEY) return nextDepth(state);
  const byKey = pressedAt !== undefined;
  const present = originOf(state);
  const origin = byKey ? pressedAt : present;
  if (origin && origin.caseId !== present?.caseId) {
    return fail(state, `Not saved: the case left the page just after ${key} was pressed.`);
  }
  const tool = [...WRITING, ...toolsOf(state)].find((candidate) => candidate.key === key);
  if (!tool || !origin || !isEnabled(state, tool)) return state;
  const next = tool.use(setDisplay(state, { popup: null }), origin, byKey);
  const descent = openDraft(next)?.origin?.descent ?? present?.descent;
  if (descent === present?.descent) return next;
  // Another trajectory began while the key waited. The page goes back to that of the form.
  return changePanel(select(next, { ...PRESENT, descent }), { isHolding: true });
}
