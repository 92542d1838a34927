// @ts-check
// Turns a draft or a tap into a write. What it is of comes from its origin, and never from the present.

import { signed } from "../shared/format.js";
import { kindOf } from "../shared/kinds.js";
import { causeOf, fail, tell, withoutNotices } from "../shared/notices.js";
import { takeId } from "../shared/state.js";
import { filledAnnotation } from "./annotating.js";
import {
  aboutDraft,
  aboutText,
  changeDraft,
  closePanel,
  discard,
  isOneSentence,
  titleOf,
} from "./drafts.js";
import { leadEdit } from "./leads.js";
import { parseNumber } from "./numbers.js";
import { beginRegion, regionEdit } from "./regions.js";
import { SETUP_FORMS, setupEdit } from "./setup.js";
import { openDraft, trajectoryOf, viewOf, withSide } from "./view.js";
import { ask, newWrite, send } from "./writes.js";

/** @import { Annotation, Draft, LiveState, LiveUpdate, Origin, Shown, Values, Write } from "../shared/types.js" */

/** For so long after the borders froze or unfroze, a tap may be meant for the button that was there. */
export const SURPRISE_MS = 10_000;

/** Saves an edit that has no form. @type {LiveUpdate<[origin: Origin, edit: Record<string, any>]>} */
export function saveEdit(state, origin, edit) {
  const [id, next] = takeId(state);
  return send(next, annotationWrite(next, origin, id, edit));
}

/** @param {LiveState} state @param {Origin} origin @param {string} id @param {Record<string, any>} edit @returns {Write} */
function annotationWrite(state, origin, id, edit) {
  const annotation = edit.annotation && { ...edit.annotation, id: edit.annotation.id || id };
  const subject = annotation ?? edit.base;
  const title = kindOf(subject.kind).title;
  const fields = annotation ? { type: "annotate", annotation, replaces: origin.seenIds } : {};
  const about = aboutText(state, origin, annotation ? title : `Removal of ${title}`, subject);
  return {
    ...newWrite(state, origin, id, { ...edit, ...fields }),
    about,
    selection: origin.selection,
  };
}

/** @type {LiveUpdate<[origin: Origin, annotation: Annotation]>} */
export const withdraw = (state, origin, annotation) =>
  saveEdit(
    state,
    { ...origin, selection: null },
    { type: "withdraw", annotation_id: annotation.id, base: annotation },
  );

/** Asks for frozen borders, or for their release. It never asks for the opposite of what is. @type {LiveUpdate<[origin: Origin, isFrozen: boolean]>} */
export function setFrozen(state, origin, isFrozen) {
  const shown = trajectoryOf(state, origin);
  if (!shown) return state;
  if (isFrozen && shown.final) {
    return fail(
      state,
      `Not saved: the ${shown.team.side_and_name} has ended, so there is nothing to freeze`,
    );
  }
  const [id, next] = takeId({ ...state, freezeWish: { isFrozen, atMs: state.clockMs } });
  const annotation = { kind: isFrozen ? "stimulation_start" : "stimulation_end" };
  const write = annotationWrite(next, { ...origin, selection: null }, id, { annotation });
  const { freezeWish: wish, service, clockMs } = state;
  const isOwnDoing =
    wish?.isFrozen === !isFrozen && service.frozenChangedMs - wish.atMs < SURPRISE_MS;
  const isSurprise = clockMs - service.frozenChangedMs < SURPRISE_MS && !isOwnDoing;
  if (!isSurprise || shown.team.frozen === isFrozen) return send(next, write);
  const [verb, done] = isFrozen ? ["Freeze", "unfrozen"] : ["Unfreeze", "frozen"];
  return ask(
    { ...next, freezeWish: wish },
    {
      title: `${verb} the borders?`,
      texts: [`They were ${done} only a moment ago, perhaps on another screen.`],
      confirmation: withSide(`${verb} anyway`, shown),
      write,
    },
  );
}

/** Answers the question "Which track?". @type {LiveUpdate<[electrode: string]>} */
export function answerTrack(state, electrode) {
  const draft = openDraft(state);
  if (draft?.form !== "track" || !draft.origin) return state;
  const origin = { ...draft.origin, electrode: electrode || null };
  if (kindOf(draft.annotation.kind).depth === "range") {
    return beginRegion(state, origin, !origin.selection);
  }
  const annotation = { ...draft.annotation, electrode: origin.electrode };
  return send(closePanel(state), annotationWrite(state, origin, draft.id, { annotation }));
}

/** Returns the edit that a draft's form shows, or throws the cause. @param {LiveState} state @param {Draft} draft @returns {Record<string, any>} */
function editOf(state, draft) {
  if (draft.form === "next-target") return { type: "set_target", target: nextTarget(state, draft) };
  if (draft.form === "closing") return { type: "close_case" };
  const shown = /** @type {Shown} */ (trajectoryOf(state, draft.origin));
  if (SETUP_FORMS.includes(draft.form)) return setupEdit(draft, shown);
  const annotate = { type: "annotate", replaces: draft.origin?.seenIds };
  if (draft.form === "region") return { ...annotate, ...regionEdit(draft) };
  if (draft.form === "lead") return { ...annotate, ...leadEdit(state, draft) };
  return { ...annotate, annotation: filledAnnotation(draft, shown), base: draft.base };
}

/** The target that the form for the next trajectory shows. @param {LiveState} state @param {Draft} draft */
export function nextTarget(state, draft) {
  const { now, target } = viewOf(state);
  return draft.values.target ?? now?.next_target ?? target ?? "";
}

/** The names of the fields in which two versions differ. @param {Record<string, unknown>} one @param {Record<string, unknown>} other */
const differing = (one, other) =>
  Object.keys({ ...one, ...other }).filter(
    (name) => JSON.stringify(one[name]) !== JSON.stringify(other[name]),
  );

/** Returns a draft's write. It is the very one that was tried, if the form still says the same. @param {LiveState} state @param {Draft} draft @param {string} spareId @returns {Write} */
function writeOf(state, draft, spareId) {
  const { tried, origin, key: draftKey, values } = draft;
  const edit = editOf(state, draft);
  const [now, then] = [edit, tried?.request].map(
    (fields) => fields?.annotation ?? fields?.setup ?? { target: fields?.target },
  );
  const changed = differing(now, then);
  if (tried && !changed.length) return { ...tried, values };
  const id = tried ? spareId : draft.id;
  if (edit.annotation) edit.annotation = { ...edit.annotation, id: edit.annotation.id ?? spareId };
  // A field that was put back as it was may have been stored otherwise meanwhile.
  const meant = tried && {
    changed: [...new Set([...(edit.changed ?? []), ...(tried.request.changed ?? []), ...changed])],
  };
  const about = edit.annotation
    ? aboutText(state, origin, kindOf(edit.annotation.kind).title, edit.annotation)
    : aboutDraft(state, draft);
  const write = newWrite(state, origin, id, { ...edit, ...meant });
  return { ...write, about, draftKey, values, selection: origin?.selection };
}

/** @type {LiveUpdate<[draft: Draft]>} */
function saveDepth(state, { key, id, values, drive }) {
  const depthMm = parseNumber(values.depth_mm, "mm");
  if (depthMm === null || !drive) throw new Error("not saved: give the depth");
  const isFar =
    drive.lastMm !== null && Math.abs(depthMm - drive.lastMm) > (state.options?.long_step_mm ?? 0);
  if (isFar && depthMm !== drive.doubtedMm) {
    const doubt = `Not saved: that is far from ${signed(drive.lastMm)} mm. If it is right, press Record again`;
    return fail(changeDraft(state, key, { drive: { ...drive, doubtedMm: depthMm } }), doubt, {
      subject: key,
    });
  }
  const request = { type: "set_depth", request_id: `${id} ${depthMm}`, depth_mm: depthMm };
  const success = `Saved: depth ${signed(depthMm)} mm${recordedSide(state)}`;
  return send(state, {
    address: "change",
    request,
    about: "Next depth",
    draftKey: key,
    values,
    success,
  });
}

/** Such as ", left side", while a trajectory is being recorded. @param {LiveState} state */
export function recordedSide(state) {
  const { audio, past } = viewOf(state);
  return audio && !audio.trajectory.final && !past ? `, ${audio.trajectory.team.side}` : "";
}

/** Saves the open form. `pressed` holds what the button that was pressed says. @type {LiveUpdate<[pressed?: Values, byEnter?: boolean]>} */
export function saveDraft(state, pressed = {}, byEnter = false) {
  const opened = openDraft(state);
  if (!opened || state.writes.some(({ draftKey }) => draftKey === opened.key)) return state;
  const draft = { ...opened, values: { ...opened.values, ...pressed } };
  const { key, form, origin } = draft;
  const shown = trajectoryOf(state, origin);
  if (SETUP_FORMS.includes(form) && !draft.isTyped) {
    return tell(closePanel(state), `Nothing was changed on the ${shown?.team.side_and_name}`);
  }
  const cleared = withoutNotices(state, ({ subject }) => subject === key);
  const [spareId, next] = takeId(changeDraft(cleared, key, { values: draft.values }));
  try {
    if (form === "depth") return saveDepth(next, draft);
    const write = writeOf(next, draft, spareId);
    const mayBeStray = byEnter && !draft.tried && kindOf(draft.annotation.kind).needs_text;
    const timesMs = draft.keyTimesMs.length > 1 ? [...draft.keyTimesMs, state.clockMs] : [];
    if (!shown || !mayBeStray || !isOneSentence(timesMs)) return send(next, write);
    const kind = titleOf(draft).toLowerCase();
    return ask(next, {
      title: `Is this a ${kind}?`,
      texts: [
        `"${draft.values.text}" was typed straight after the key ${kindOf(draft.annotation.kind).key}, with no form open.`,
      ],
      confirmation: withSide(`Save ${kind}`, shown),
      write,
    });
  } catch (error) {
    return fail(next, causeOf(error), { subject: key, about: aboutDraft(next, draft) });
  }
}

/** Removes the stored annotation whose form is open. @type {LiveUpdate} */
export function removeOpened(state) {
  const draft = openDraft(state);
  if (!draft?.origin || !draft.base) return state;
  return withdraw(closePanel(discard(state, draft.key)), draft.origin, draft.base);
}

/** @type {LiveUpdate<[number: number]>} */
export function reopenCase(state, number) {
  const [request_id, next] = takeId(state);
  return ask(next, {
    title: `Reopen case ${number}?`,
    texts: ["It is then on every screen, as not live. Check that it is the patient you mean."],
    confirmation: `Reopen case ${number}`,
    write: { address: "change", request: { type: "reopen_case", request_id, number } },
  });
}
