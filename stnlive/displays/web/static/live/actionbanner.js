// @ts-check
// The action banner, with the next step: a closed case's report, a past case, or the end of a freeze.

import { button, html, paint } from "../shared/dom.js";
import { signed } from "../shared/format.js";
import { newId } from "../shared/memory.js";
import { ask, attempt } from "../shared/notice.js";
import { save, withSide } from "./saving.js";
import { post } from "./writer.js";

/** @import { FrozenDescent, Options, Shown, View } from "../shared/types.js" */

/** The links name their case, so that they never fetch the next one's. @param {string} caseId */
export function drawReportLinks(caseId, isClosed = false) {
  const query = `case_id=${encodeURIComponent(caseId)}${isClosed ? "&closed" : ""}`;
  return [
    html("a", { href: `report?${query}`, download: "" }, "Report"),
    html("a", { href: `report?${query}&no_free_text`, download: "" }, "Report without free text"),
  ];
}

/** @param {number} number */
async function reopen(number) {
  const advice = "It is then on every screen, as not live. Check that it is the patient you mean.";
  if (await ask(`Reopen case ${number}?`, [advice], `Reopen case ${number}`)) {
    attempt(async () => (await post({ type: "reopen_case", number })).text);
  }
}

/** @param {number[]} numbers */
export function drawReopeners(numbers) {
  return numbers.map((number) => button(`Reopen case ${number}…`, () => reopen(number)));
}

/** @param {Shown} shown @param {FrozenDescent} skipped @param {boolean} mayWrite */
function drawWayBack(shown, { top_mm, bottom_mm, end, present_end }, mayWrite) {
  const span = top_mm === bottom_mm ? signed(top_mm) : `${signed(top_mm)} to ${signed(bottom_mm)}`;
  const analyse = () => attempt(() => save(shown, { ...end, id: end.id || newId() }, present_end));
  const words = present_end ? "Analyse it" : "Unfreeze and analyse it";
  return [
    html("p", {}, `The signal at ${span} mm is stored, but was not analysed while frozen.`),
    mayWrite && button(withSide(words, shown), analyse, { "data-writes": "" }),
  ];
}

/** @param {View} view @param {boolean} mayWrite @param {() => void} onClose */
function drawActions({ now, shown }, mayWrite, onClose) {
  if (!now) return null;
  if (shown && now.case?.standing === "unconfirmed") {
    const text = `Nothing is written to case ${now.case.number} unless it is reopened.`;
    return (
      mayWrite && [
        html("p", {}, text),
        drawReopeners([now.case.number]),
        button("Close it…", onClose),
      ]
    );
  }
  if (shown)
    return shown.team.frozen_descent && drawWayBack(shown, shown.team.frozen_descent, mayWrite);
  const { closed, unclosed } = now;
  const reopeners = mayWrite ? drawReopeners(unclosed) : [];
  return [
    closed &&
      html(
        "p",
        {},
        `Case ${closed.number} is closed. Its journal is ${closed.journal}, for `,
        html("code", {}, "stnlive report"),
        ".",
      ),
    closed?.has_report && drawReportLinks(closed.case_id, true),
    reopeners.length > 0 && [html("p", {}, "Never closed:"), reopeners],
  ];
}

/** @param {View} view @param {Options | null} rights @param {() => void} onClose */
export function paintActionBanner(view, rights, onClose) {
  const { now, shown } = view;
  const facts = [
    now?.case,
    now?.closed,
    now?.unclosed,
    shown?.descent,
    shown?.team.side,
    shown?.team.frozen_descent,
  ];
  const banner = /** @type {HTMLElement} */ (document.getElementById("action-banner"));
  paint(banner, [rights, JSON.stringify(facts)], () =>
    drawActions(view, Boolean(rights?.may_write), onClose),
  );
}
