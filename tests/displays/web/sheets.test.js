// @ts-check
// The theatre's sheets: when they open, what they forget, and what their buttons write.

import assert from "node:assert/strict";
import { test } from "node:test";

import { liveState } from "../../../stnlive/displays/web/static/live/view.js";
import * as answers from "../../../stnlive/displays/web/static/theatre/theatrewrites.js";
import * as sheets from "../../../stnlive/displays/web/static/theatre/sheets.js";

/** @import { State } from "../../../stnlive/displays/web/static/theatre/types.js" */

/** @param {State} state @param {string} stage @param {string} asking */
function told(state, stage, asking) {
  const body = { is_theatre: true, status: { stage, asking }, free_gb: 50 };
  return sheets.takeStatus(state, { body, error: null });
}

/** @param {State} state @returns {State} */
const later = (state) => ({ ...state, clockMs: state.clockMs + answers.APPEARING_MS });

/** @param {State} state */
const openName = (state) => sheets.theatreOf(state).sheet?.name;

/** @param {State} state @param {number} descent @returns {State} */
function showing(state, descent) {
  const now = /** @type {any} */ ({ case_id: "case" });
  return { ...state, service: { ...state.service, now, caseId: "case", latestDescent: descent } };
}

const FRESH = liveState("id", "writer");
const FILLED = later(
  sheets.enter(told(FRESH, "check", "q1"), { study_code: "S-1", side: "left", confirmed: "yes" }),
);

test("a case has no side until one is chosen", () => {
  const state = answers.beginCase(later(told(FRESH, "check", "q1")));
  assert.deepEqual(state.writes, []);
  assert.match(state.notices[0].text, /choose the side/);
});

test("a double tap on Start is one request, which names its question", () => {
  const { writes } = answers.beginCase(answers.beginCase(FILLED));
  assert.equal(writes.length, 1);
  const { asking, side, study_code, depth_confirmed } = writes[0].request;
  assert.deepEqual([asking, side, study_code, depth_confirmed], ["q1", "left", "S-1", true]);
});

test("a form that was left keeps what was entered, and stays shut", () => {
  const left = told(sheets.closeSheet(FILLED), "check", "q1");
  assert.equal(openName(left), undefined);
  assert.equal(answers.caseValues(sheets.openSheet(left, "check")).study_code, "S-1");
});

test("the next case inherits no code, side or confirmation, and the report comes first", () => {
  const inCase = told(FILLED, "case", "q2");
  assert.equal(openName(inCase), undefined);
  const next = told(inCase, "check", "q3");
  assert.equal(openName(next), undefined);
  const { study_code, side, confirmed } = answers.caseValues(next);
  assert.deepEqual([study_code, side, confirmed], ["", "", ""]);
});

test("a tap that lands as Same patient? appears answers nothing", () => {
  const asked = told(FILLED, "same_patient", "q2");
  assert.equal(openName(asked), "same_patient");
  assert.deepEqual(answers.answerSamePatient(asked, null).writes, []);
  assert.equal(answers.answerSamePatient(later(asked), null).writes.length, 1);
});

test("Next side is of the trajectory that was on show when its sheet opened", () => {
  const opened = sheets.openSheet(showing(FRESH, 1), "next");
  const { request } = answers.nextTrajectory(showing(opened, 2), "RT1").writes[0];
  assert.deepEqual([request.case_id, request.descent, request.name], ["case", 1, "RT1"]);
});

test("End writes nothing until its prompt is confirmed", () => {
  const state = answers.endTrajectory(showing(FRESH, 1));
  assert.deepEqual([state.writes, state.prompt?.write.request.type], [[], "end_trajectory"]);
});

test("a second pass gets a name of its own", () => {
  assert.equal(answers.freeName("left", ["LT1", "RT1"]), "LT2");
});
