// @ts-check
// The theatre's state: what the source waits for, the sheet that is open, and what is entered in it.

import { withoutNotices } from "../shared/notices.js";

/** @import { Reply, Values, Want } from "../shared/types.js" */
/** @import { SheetName, State, Theatre, Update } from "./types.js" */

const POLL_MS = 500;

/** @type {Theatre} */
const UNKNOWN = {
  isTheatre: null,
  status: null,
  isAway: false,
  freeGb: null,
  sheet: null,
  values: {},
};

/** @param {State} state */
export const theatreOf = (state) => state.theatre ?? UNKNOWN;

/** @type {Update<[changes: Partial<Theatre>]>} */
const change = (state, changes) => ({ ...state, theatre: { ...theatreOf(state), ...changes } });

/** Whether what the source last said may no longer hold. @param {State} state */
export const isAway = (state) => theatreOf(state).isAway || state.link !== "live";

/** The token of this tab's answer to the present question. A double tap is thus one request. @param {State} state @param {string} type */
export const answerId = (state, type) =>
  `${state.writer} ${theatreOf(state).status?.asking} ${type}`;

/** Whether a request or a notice is of this tab's answer to the present question. @param {State} state @param {string | undefined} id */
export const isOfQuestion = (state, id) => Boolean(id?.startsWith(answerId(state, "")));

/** @type {Update<[name: SheetName]>} */
export function openSheet(state, name) {
  const caseId = state.service.now?.case_id ?? null;
  const descent = caseId ? state.service.latestDescent : null;
  const { values } = theatreOf(state);
  // A correction that was left half typed may be of another trajectory or case than is now on show.
  const kept = { ...values, depths: {}, code: {} };
  return change(state, { sheet: { name, openedMs: state.clockMs, caseId, descent }, values: kept });
}

/** @type {Update} */
export const closeSheet = (state) => change(state, { sheet: null });

/** @param {State} state @param {SheetName} name @returns {Values} */
export const enteredIn = (state, name) => theatreOf(state).values[name] ?? {};

/** Takes what was entered in the open sheet, which outdates a refusal of it. @type {Update<[entered: Values]>} */
export function enter(state, entered) {
  const { sheet, values } = theatreOf(state);
  if (!sheet) return state;
  const cleared = withoutNotices(state, ({ subject }) => isOfQuestion(state, subject));
  return change(cleared, {
    values: { ...values, [sheet.name]: { ...values[sheet.name], ...entered } },
  });
}

/** Takes the server's answer. A new question drops all that was entered, and opens its sheet. @type {Update<[reply: Reply]>} */
export function takeStatus(state, { body, error }) {
  if (error) return change(state, { isAway: true });
  if (!body.is_theatre) return change(state, { isTheatre: false, status: null });
  const before = theatreOf(state).status;
  const { status } = body;
  const next = change(state, {
    isTheatre: true,
    status: status ?? before,
    isAway: !status,
    freeGb: body.free_gb,
  });
  if (!status || status.asking === before?.asking) return next;
  const fresh = change(next, { sheet: null, values: {} });
  // After a case the report comes first.
  const hasJustClosed =
    status.stage === "check" &&
    (before?.stage === "case" || (!before && state.service.now?.closed));
  return status.stage === "case" || hasJustClosed ? fresh : openSheet(fresh, status.stage);
}

/** The status is asked for at each connection, and again and again where there is a theatre. @param {State} state @returns {Want<State>[]} */
export function wantedTheatre(state) {
  if (state.link !== "live") return [];
  const version = theatreOf(state).isTheatre
    ? `${Math.floor(state.clockMs / POLL_MS)} ${state.writes.length}`
    : 0;
  return [{ name: "theatre", address: "theatre", version, receive: takeStatus }];
}
