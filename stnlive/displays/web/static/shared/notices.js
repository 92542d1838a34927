// @ts-check
// What the page has to tell. News goes by itself, and a failure stays until it is dismissed.

import { withMinus } from "./format.js";
import { takeId } from "./state.js";

/** @import { Notice, Update } from "./types.js" */

export const NOTICE_MS = 10_000;

/** @param {string} text */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** @param {unknown} error */
export const causeOf = (error) =>
  sentence(withMinus(error instanceof Error ? error.message : String(error)));

/** Adds a notice, in place of any that says the same or has the same subject. @type {Update<[notice: Omit<Notice, "id">]>} */
function add(state, notice) {
  const [id, next] = takeId(state);
  const isReplaced = (/** @type {Notice} */ old) =>
    notice.subject
      ? old.subject === notice.subject
      : old.text === notice.text && old.about === notice.about;
  return {
    ...next,
    notices: [{ ...notice, id }, ...next.notices.filter((old) => !isReplaced(old))],
  };
}

/** @type {Update<[text: string, more?: Partial<Notice>]>} */
export function tell(state, text, more = {}) {
  const untilMs = state.clockMs + NOTICE_MS;
  return add(withoutNews(state), { text, isFailure: false, untilMs, ...more });
}

/** @type {Update<[text: string, more?: Partial<Notice>]>} */
export const fail = (state, text, more = {}) =>
  add(withoutNews(state), { text, isFailure: true, untilMs: null, ...more });

/** @type {Update<[isGone: (notice: Notice) => boolean]>} */
export function withoutNotices(state, isGone) {
  if (!state.notices.some(isGone)) return state;
  return { ...state, notices: state.notices.filter((notice) => !isGone(notice)) };
}

/** Drops the notices that would go by themselves. @type {Update} */
export const withoutNews = (state) => withoutNotices(state, ({ untilMs }) => untilMs !== null);

/** @type {Update<[id: string]>} */
export const dismiss = (state, id) => withoutNotices(state, (notice) => notice.id === id);

/** @type {Update} */
export const expireNotices = (state) =>
  withoutNotices(state, ({ untilMs }) => untilMs !== null && untilMs <= state.clockMs);
