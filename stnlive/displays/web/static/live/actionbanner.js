// @ts-check
// The view of the next step: a closed case's report, a past case, the end of a freeze or of a region.

import { button, html } from "../shared/dom.js";
import { signed } from "../shared/format.js";
import { isOffered } from "../shared/kinds.js";
import { act } from "../shared/store.js";
import { KINDS } from "../shared/vocabulary.js";
import { beginForm } from "./choosing.js";
import { offeredEnd } from "./regions.js";
import { reopenCase, saveEdit } from "./saving.js";
import { originOf, withSide } from "./view.js";

/** @import { FrozenDescent, LiveState, Now, Origin, Shown, View } from "../shared/types.js" */

/** The links name their case, so that they never fetch the next one's. @param {string} caseId */
export function drawReportLinks(caseId, isClosed = false) {
  const query = `case_id=${encodeURIComponent(caseId)}${isClosed ? "&closed" : ""}`;
  return [
    html("a", { href: `report?${query}`, download: "" }, "Report"),
    html("a", { href: `report?${query}&no_free_text`, download: "" }, "Report without free text"),
  ];
}

/** @param {number[]} numbers */
export const drawReopeners = (numbers) =>
  numbers.map((number) => button(`Reopen case ${number}…`, act(reopenCase, number)));

/** @param {Shown} shown @param {FrozenDescent} skipped @param {Origin | null} origin */
function drawWayBack(shown, { top_mm, bottom_mm, end, present_end }, origin) {
  const span = top_mm === bottom_mm ? signed(top_mm) : `${signed(top_mm)} to ${signed(bottom_mm)}`;
  const words = present_end ? "Analyse it" : "Unfreeze and analyse it";
  const edit = { annotation: end, base: present_end };
  return [
    html("p", {}, `The signal at ${span} mm is stored, but was not analysed while frozen.`),
    origin && button(withSide(words, shown), act(saveEdit, origin, edit), { "data-writes": "" }),
  ];
}

/** Offers an end to one open region: on the track in focus, if it has one. @param {Shown} shown @param {number} focus @param {Origin} origin */
function drawOfferedEnd(shown, focus, origin) {
  const estimates = [shown.estimates[focus], ...shown.estimates].filter(({ target }) =>
    isOffered(KINDS.region, target),
  );
  const offer = estimates.map(offeredEnd).find(Boolean);
  if (!offer) return null;
  const { name, bottom_mm, end } = offer.span;
  const track = html("bdi", {}, offer.edit.base.electrode);
  const cause = end === "change" ? "The tissue changes" : "The next region begins";
  const words = withSide(
    `End the ${name} of ${offer.edit.base.electrode} at ${signed(bottom_mm)}`,
    shown,
  );
  return [
    html(
      "p",
      {},
      `The ${name} of `,
      track,
      ` has an open end. ${cause} at ${signed(bottom_mm)} mm.`,
    ),
    button(words, act(saveEdit, origin, offer.edit), { "data-writes": "" }),
  ];
}

/** @param {Now} now @param {boolean} mayWrite */
function drawBetweenCases({ closed, unclosed }, mayWrite) {
  const command = html("code", {}, "stnlive report");
  return [
    closed &&
      html(
        "p",
        {},
        `Case ${closed.number} is closed. Its journal is ${closed.journal}, for `,
        command,
        ".",
      ),
    closed?.has_report && drawReportLinks(closed.case_id, true),
    mayWrite && unclosed.length > 0 && [html("p", {}, "Never closed:"), drawReopeners(unclosed)],
  ];
}

/** @param {LiveState} state @param {View} view */
export function drawActionBanner(state, { now, shown, focus }) {
  const mayWrite = Boolean(state.options?.may_write);
  if (!now) return null;
  if (!shown) return drawBetweenCases(now, mayWrite);
  if (now.case?.standing === "unconfirmed") {
    const text = `Nothing is written to case ${now.case.number} unless it is reopened.`;
    const closing = button("Close it…", act(beginForm, "closing"));
    return mayWrite && [html("p", {}, text), drawReopeners([now.case.number]), closing];
  }
  const present = mayWrite ? originOf(state) : null;
  const origin = present && { ...present, selection: null };
  if (shown.team.frozen_descent) return drawWayBack(shown, shown.team.frozen_descent, origin);
  return origin && drawOfferedEnd(shown, focus, origin);
}
