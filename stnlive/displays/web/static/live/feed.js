// @ts-check
// What the server's frames do to the state: the copy of the service, and a new trajectory or case.

import { asDrawn } from "../shared/bands.js";
import { fail, withoutNotices } from "../shared/notices.js";
import { changePanel, hidePanel, PRESENT, select } from "../shared/state.js";
import { aboutDraft, holdsWork, isInRecord, leavePanel, withoutDraft } from "./drafts.js";
import { NO_CASE, openDraft } from "./view.js";
import { passOver } from "./writes.js";

/** @import { Frame, LinkStatus, LiveState, LiveUpdate, Now, Service, Want } from "../shared/types.js" */

/** @param {Service} service @param {Frame} frame @param {number} clockMs @returns {Service} */
function withFrame(service, frame, clockMs) {
  if (frame.kind === "trace")
    return { ...service, traces: { ...service.traces, [frame.track_index]: frame.trace } };
  if (frame.kind === "sides") return { ...service, sides: frame.sides };
  if (frame.kind !== "descent" || frame.state.case_id !== service.caseId) return service;
  const { state, extras, final, wording, team } = frame;
  const before = service.descents[state.descent];
  const estimates = state.estimates.map((estimate, index) =>
    asDrawn({ ...estimate, ...extras[index] }),
  );
  const shown = { ...state, estimates, final, wording, team, version: (before?.version ?? 0) + 1 };
  const hasFrozenChanged = before && before.team.frozen !== team.frozen;
  return {
    ...service,
    descents: { ...service.descents, [state.descent]: shown },
    frozenChangedMs: hasFrozenChanged ? clockMs : service.frozenChangedMs,
  };
}

/** Forgets all that was typed for a case, since it may name the patient, and says what was not saved. @type {LiveUpdate<[cause: string]>} */
function withoutCase(state, cause) {
  const passed = state.prompt?.write.request.case_id ? passOver(state) : state;
  let next = withoutNotices(
    passed,
    ({ isFailure, subject }) => !isFailure || Boolean(state.drafts[subject ?? ""]?.origin),
  );
  next = { ...next, notices: next.notices.map((notice) => ({ ...notice, actions: [] })) };
  for (const draft of Object.values(state.drafts).filter(({ origin }) => origin)) {
    const isQueued = state.writes.some(({ draftKey }) => draftKey === draft.key);
    const isSaved = isInRecord(state, draft);
    if (holdsWork(state, draft) && !isQueued && !isSaved) {
      const outcome = draft.tried ? "may not have been saved" : "was not saved";
      next = fail(next, `${cause}, so what was typed ${outcome}.`, {
        about: aboutDraft(state, draft),
      });
    }
    next = withoutDraft(next, draft.key);
  }
  const stays = next.panel?.name === "sound" || openDraft(next);
  return {
    ...select(stays ? changePanel(next, { isHolding: false }) : hidePanel(next), PRESENT),
    service: NO_CASE,
    undo: { descent: null, unconfirmedId: null },
    plan: null,
    roomPlans: {},
    keys: { ...state.keys, before: null },
  };
}

/**
 * Follows a trajectory that has just begun. No button may change its side under a finger, so the
 * panel closes. While it holds the user's work, the page stays with its trajectory instead.
 * @type {LiveUpdate}
 */
function followNewTrajectory(state) {
  const next = { ...state, keys: { ...state.keys, before: null } };
  const draft = openDraft(next);
  if (draft?.origin && (holdsWork(next, draft) || draft.form === "track")) {
    return changePanel(select(next, { descent: draft.origin.descent }), { isHolding: true });
  }
  const isOfNoTrajectory = next.panel?.name === "sound" || (draft && !draft.origin);
  return select(isOfNoTrajectory ? next : leavePanel(next), PRESENT);
}

/** Takes one update, which a `now` frame closes, so that the page never shows half of one. @type {LiveUpdate<[frames: Frame[], now: Now, link: LinkStatus]>} */
export function receive(state, frames, now, link) {
  const { caseId, caseNumber } = state.service;
  let next = state;
  if (caseId && now.closed?.case_id === caseId && now.case_id !== caseId) {
    next = withoutCase(state, `Case ${now.closed.number} was closed`);
  } else if (caseId && now.case_id && now.case_id !== caseId) {
    next = withoutCase(state, `Case ${caseNumber ?? ""} is no longer on show`);
  }
  const before = next.service;
  // A service that restarts shows no case for a moment. The open form needs it meanwhile.
  const ofCase = now.case_id && {
    caseId: now.case_id,
    caseNumber: now.case?.number ?? before.caseNumber,
    latestDescent: Math.max(
      before.latestDescent ?? 0,
      ...now.descents.map(({ descent }) => descent),
    ),
  };
  /** @type {Service} */
  let service = { ...before, now, ...ofCase };
  for (const frame of frames) service = withFrame(service, frame, state.clockMs);
  next = { ...next, service, link };
  return service.latestDescent === before.latestDescent ? next : followNewTrajectory(next);
}

/** The server may come back with other settings, so they are fetched at each connection. @param {LiveState} state @returns {Want<LiveState>[]} */
export function wantedOptions({ link }) {
  /** @type {Want<LiveState>["receive"]} */
  const withOptions = (state, { body, error }) => (error ? state : { ...state, options: body });
  return link === "live"
    ? [{ name: "options", address: "options", version: 0, receive: withOptions }]
    : [];
}
