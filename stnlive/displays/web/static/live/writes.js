// @ts-check
// The queue of writes, the prompts that hold one back, and what each reply does to the page.

import { withMinus } from "../shared/format.js";
import { causeOf, fail, sentence, tell, withoutNews, withoutNotices } from "../shared/notices.js";
import { select, takeId } from "../shared/state.js";
import { changeDraft, closePanel, withoutDraft } from "./drafts.js";
import { trajectoryOf } from "./view.js";

/** @import { Draft, LiveState, LiveUpdate, Notice, Origin, Prompt, Receipt, Reply, Write } from "../shared/types.js" */

const VERBS = /** @type {Record<string, string>} */ ({
  withdraw: "Remove",
  close_case: "Close",
  reveal: "Reveal",
});
const NO_ANSWER = "not confirmed: no answer from the display server";

/** Returns a write that names its case and trajectory, so that it can never land in another. @param {LiveState} state @param {(Pick<Origin, "caseId" | "descent"> & Partial<Origin>) | null} origin @param {string} id @param {object} edit @returns {Write} */
export function newWrite(state, origin, id, edit) {
  const where = origin && { case_id: origin.caseId, descent: origin.descent, ask: true };
  // The service refuses a depth that was read before a correction.
  const shift = origin?.depthShiftMm !== undefined && { depth_shift_mm: origin.depthShiftMm };
  const side = trajectoryOf(state, origin)?.team.side;
  return {
    address: "change",
    request: { request_id: id, writer: state.writer, ...where, ...shift, ...edit },
    side,
  };
}

/** What the notices of a write are filed under. @param {Write} write @returns {string} */
function subjectOf({ draftKey, request }) {
  // A second try at a reveal is the same write, and so clears the failure of the first.
  if (request.type === "reveal") return `reveal ${request.descent}`;
  return draftKey ?? request.request_id;
}

/** Puts a write in the queue, unless it is there already. @type {LiveUpdate<[write: Write]>} */
export function send(state, write) {
  if (state.writes.some(({ request }) => request.request_id === write.request.request_id))
    return state;
  const next = withoutNotices(state, ({ subject }) => subject === subjectOf(write));
  const unconfirmedId = write.request.type === "undo" ? next.undo.unconfirmedId : null;
  return { ...next, writes: [...next.writes, { ...write }], undo: { ...next.undo, unconfirmedId } };
}

/** Sends the write that a notice offers. @type {LiveUpdate<[noticeId: string, write: Write]>} */
export const takeOffer = (state, noticeId, write) =>
  send(
    withoutNotices(state, ({ id }) => id === noticeId),
    write,
  );

/** @type {LiveUpdate<[prompt: Omit<Prompt, "id">]>} */
export function ask(state, prompt) {
  const [id, next] = takeId(withoutNews(passOver(state)));
  return { ...next, prompt: { ...prompt, id } };
}

/** @type {LiveUpdate} */
export const confirm = (state) =>
  state.prompt ? send({ ...state, prompt: null }, state.prompt.write) : state;

/** Answers the prompt with no. @type {LiveUpdate} */
export function decline(state) {
  const about = state.prompt?.write.about;
  const next = state.prompt ? { ...state, prompt: null } : state;
  return about ? tell(next, "Not saved.", { about }) : next;
}

/** Drops a prompt that the user went past, and who may believe its write to be saved. @type {LiveUpdate} */
export function passOver(state) {
  if (!state.prompt) return state;
  const { write } = state.prompt;
  const next = { ...state, prompt: null };
  if (!write.about) return next;
  return fail(next, "Not saved: its prompt was not answered.", {
    about: write.about,
    subject: subjectOf(write),
  });
}

/** Takes back this tab's last edit. @type {LiveUpdate<[caseId: string]>} */
export function undo(state, caseId) {
  const [newId, next] = takeId(state);
  // Another try at one that may have been stored must not undo a second edit.
  const id = state.undo.unconfirmedId ?? newId;
  const write = newWrite(next, null, id, { type: "undo", case_id: caseId });
  return send(next, { ...write, about: "Undo", isUndoOfQueued: state.writes.length > 0 });
}

/** Takes the first write off the queue. @type {LiveUpdate<[reply: Reply]>} */
export function replied(state, { body, error, isLost }) {
  const [write, ...writes] = state.writes;
  const next = { ...state, writes, keys: { ...state.keys, before: null } };
  if (!error) return saved(next, write, body);
  const rest = withoutUndoOfIt(next);
  const cause = /^not (saved|confirmed)/.test(error) ? error : `not saved: ${error}`;
  if (body?.code === "already") {
    const text = causeOf(cause.replace("not saved: ", ""));
    return tell(finished(rest, write, null), text);
  }
  if (body?.queries?.length && isOfPresentCase(state, write))
    return prompted(rest, write, body.queries);
  if (isLost || body?.code === "unconfirmed")
    return unconfirmed(rest, write, isLost ? NO_ANSWER : cause);
  return fail(rest, causeOf(cause), { about: write.about, subject: subjectOf(write) });
}

/** @param {LiveState} state @param {Write} write */
const isOfPresentCase = ({ service }, { request }) =>
  (request.case_id ?? service.caseId) === service.caseId;

/** An undo that was meant for a write which then failed must not take back an earlier one. @type {LiveUpdate} */
function withoutUndoOfIt(state) {
  if (!state.writes[0]?.isUndoOfQueued) return state;
  const text = "Nothing was undone, since the last edit was not saved. See Annotations";
  return withoutUndoOfIt(fail({ ...state, writes: state.writes.slice(1) }, text));
}

/** @type {LiveUpdate<[write: Write, texts: string[]]>} */
function prompted(state, write, texts) {
  const { request, side } = write;
  const isClosing = request.type === "close_case";
  const where = state.service.descents[request.descent]?.team.side_and_name ?? "";
  const outcome = request.type === "reveal" ? "revealed" : "saved";
  return ask(state, {
    title: isClosing ? "Not closed yet" : `${sentence(where)}: not ${outcome} yet`,
    texts,
    confirmation: `${VERBS[request.type] ?? "Save"} anyway${isClosing ? "" : `, ${side}`}`,
    write: { ...write, request: { ...request, confirmed: texts } },
  });
}

/** Keeps a write that may have been stored, so that another try cannot store it twice. @type {LiveUpdate<[write: Write, cause?: string]>} */
export function unconfirmed(state, write, cause = NO_ANSWER) {
  const { draftKey, request, about, side } = write;
  const isUndo = request.type === "undo" && !request.of;
  let next = isUndo
    ? { ...state, undo: { ...state.undo, unconfirmedId: request.request_id } }
    : state;
  if (draftKey) next = changeDraft(next, draftKey, { tried: write });
  // A depth is true only for a moment, and a form has its own button.
  const canRetry = !draftKey && request.type !== "set_depth" && isOfPresentCase(state, write);
  const retry = {
    label: side ? `Try again, ${side}` : "Try again",
    write: { ...write, isUndoOfQueued: false },
  };
  return fail(next, causeOf(cause), {
    about,
    subject: subjectOf(write),
    actions: canRetry ? [retry] : [],
  });
}

/** @type {LiveUpdate<[write: Write, receipt: Receipt]>} */
function saved(state, write, receipt) {
  if (!isOfPresentCase(state, write)) {
    // The receipt may quote what was written of the last patient.
    return write.request.type === "close_case"
      ? tell(state, receipt.text)
      : tell(state, "Saved.", { about: write.about });
  }
  let next = finished(state, write, receipt);
  if (receipt.descent)
    next = { ...next, undo: { descent: receipt.undo_descent, unconfirmedId: null } };
  if (write.request.type === "set_depth" && write.request.depth_mm === null) return siteEnded(next);
  const text = write.success ?? withMinus(receipt.text);
  const [id, told] = takeId(next);
  return tell(
    told,
    text,
    redoOffer(told, write, receipt, id) ?? offsetOffer(told, write, text, id) ?? {},
  );
}

/** @type {LiveUpdate} */
function siteEnded(state) {
  const draft = Object.values(state.drafts).find(({ form }) => form === "depth");
  return draft?.drive
    ? changeDraft(state, draft.key, { drive: { ...draft.drive, hasEnded: true } })
    : state;
}

/** Lets go of a saved write's chosen site, and of its draft. @type {LiveUpdate<[write: Write, receipt: Receipt | null]>} */
function finished(state, write, receipt) {
  const { selection } = state;
  const isStillChosen =
    write.selection?.siteIndex === selection.siteIndex &&
    write.selection.descent === selection.descent;
  const next = isStillChosen ? select(state, { siteIndex: null }) : state;
  const draft = next.drafts[write.draftKey ?? ""];
  if (!draft) return next;
  const isOpen = next.panel?.draftKey === draft.key;
  const wasTypedOn = JSON.stringify(draft.values) !== JSON.stringify(write.values);
  if (draft.form === "lead" && (isOpen || wasTypedOn))
    return leadSaved(next, draft, receipt, wasTypedOn);
  if (wasTypedOn && draft.origin) {
    const kept = changeDraft(next, draft.key, { tried: receipt && write });
    return fail(kept, "What was typed while it was being saved is not saved yet.", {
      about: write.about,
      subject: draft.key,
    });
  }
  const without = withoutDraft(next, draft.key);
  return isOpen ? closePanel(without) : without;
}

/** The Lead panel stays open, and goes on from what it has saved. @type {LiveUpdate<[draft: Draft, receipt: Receipt | null, isTyped: boolean]>} */
function leadSaved(state, draft, receipt, isTyped) {
  const [id, next] = takeId(state);
  const lead = receipt?.annotation;
  const leads = { ...draft.leads, ...(lead && { [lead.kind]: lead }) };
  const origin = draft.origin && {
    ...draft.origin,
    seenIds: [...draft.origin.seenIds, lead?.id ?? ""],
  };
  return changeDraft(next, draft.key, { id, leads, origin, isTyped, isKept: false, tried: null });
}

/** @param {LiveState} state @param {Write} write @param {Receipt} receipt @param {string} id @returns {Partial<Notice> | null} */
function redoOffer(state, { request }, receipt, id) {
  if (request.type !== "undo" || request.of) return null;
  const redo = newWrite(state, null, id, {
    type: "undo",
    case_id: request.case_id,
    of: receipt.request_id,
  });
  const side = state.service.descents[receipt.descent]?.team.side;
  return { actions: [{ label: `Redo, ${side}`, write: { ...redo, about: "Redo", side } }] };
}

/** Offers a corrected macro offset to the trajectories that have the old one. @param {LiveState} state @param {Write} write @param {string} text @param {string} id @returns {Partial<Notice> | null} */
function offsetOffer(state, { request }, text, id) {
  const [oldMm, newMm] = [request.base?.macro_offset_mm, request.setup?.macro_offset_mm];
  if (request.type !== "set_up" || typeof newMm !== "number" || oldMm === newMm) return null;
  const others = Object.values(state.service.descents).filter(
    ({ descent, setup }) => descent !== request.descent && setup && setup.macro_offset_mm === oldMm,
  );
  if (!others.length) return null;
  const actions = others.map(({ case_id, descent, setup, team }) => {
    const edit = { type: "set_up", setup: { ...setup, macro_offset_mm: newMm }, base: setup };
    const write = newWrite(state, { caseId: case_id, descent }, `${id} ${descent}`, edit);
    return {
      label: `Set ${newMm} mm, ${team.side_and_name}`,
      write: { ...write, about: `Case, ${team.side_and_name}` },
    };
  });
  const names = others.map(({ trajectory }) => trajectory).join(", ");
  const old = oldMm === null ? "not set" : `${oldMm} mm`;
  return {
    text: `${text}. On ${names} the macro offset is still ${old}.`,
    actions,
    untilMs: null,
    subject: "macro offset",
  };
}
