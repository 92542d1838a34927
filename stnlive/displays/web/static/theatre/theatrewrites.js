// @ts-check
// Turns the theatre's buttons and sheets into writes.

import { HOLES } from "../live/holes.js";
import { parseNumber } from "../live/numbers.js";
import { ask, newWrite, send } from "../live/writes.js";
import { causeOf, fail, sentence } from "../shared/notices.js";
import { takeId } from "../shared/state.js";
import { DEFAULT_TARGET } from "../shared/vocabulary.js";
import { answerId, closeSheet, enteredIn, theatreOf } from "./sheets.js";

/** @import { Shown, Values } from "../shared/types.js" */
/** @import { SetupForm, State, Update } from "./types.js" */

/** For so long after a sheet has come by itself, a tap was meant for what was there before. */
export const APPEARING_MS = 700;
export const ELECTRODE_ROWS = [0, 1, 2, 3, 4];
export const SIDES = ["left", "right"];
export const DEPTHS_SUBJECT = "correction of depths";

/** Sends the answer that `fieldsOf` makes, or says why it makes none. @type {Update<[type: string, fieldsOf: () => object]>} */
function answer(state, type, fieldsOf) {
  const { status, sheet } = theatreOf(state);
  if (!status || !sheet || state.clockMs - sheet.openedMs < APPEARING_MS) return state;
  const request_id = answerId(state, type);
  try {
    const request = { type, request_id, asking: status.asking, ...fieldsOf() };
    return send(state, { address: "theatre", request });
  } catch (error) {
    return fail(state, causeOf(error), { subject: request_id });
  }
}

/** The setup's fields as the sheet shows them. @param {State} state @param {SetupForm} saved @returns {Values} */
export function setupValues(state, saved) {
  /** @type {Values} */
  const values = {
    source: saved.source ?? "",
    mac: saved.mac,
    stream: saved.stream,
    depth_stream: saved.depth_stream,
    depth_sign: saved.depth_sign ?? "",
    ben_gun: saved.ben_gun ?? "+",
    target_mm: `${saved.target_mm ?? ""}`,
    macro_offset_mm: `${saved.macro_offset_mm ?? ""}`,
    lead: saved.lead,
    ...enteredIn(state, "setup"),
  };
  // One device's reading at target says nothing of another's.
  if (values.source !== saved.source) values.target_mm = enteredIn(state, "setup").target_mm ?? "";
  const isByNumber = saved.electrodes.every(({ channel }) =>
    ELECTRODE_ROWS.some((row) => channel === row + 1),
  );
  for (const row of ELECTRODE_ROWS) {
    const electrode = isByNumber
      ? saved.electrodes.find(({ channel }) => channel === row + 1)
      : saved.electrodes[row];
    const hole = values[`hole${row}`] ?? electrode?.hole ?? "";
    values[`hole${row}`] = HOLES[values.ben_gun].includes(hole) ? hole : "";
    const channel = values[`channel${row}`] ?? `${electrode?.channel ?? row + 1}`;
    values[`channel${row}`] = values.source === "lsl" ? channel : `${row + 1}`;
  }
  return values;
}

/** @param {Values} values @returns {SetupForm} */
function setupOf(values) {
  const electrodes = ELECTRODE_ROWS.filter((row) => values[`hole${row}`]).map((row) => {
    const channel = values[`channel${row}`].trim();
    if (!channel) throw new Error("not saved: give each electrode its channel");
    return {
      channel: /^\d+$/.test(channel) ? Number(channel) : channel,
      hole: values[`hole${row}`],
    };
  });
  return {
    source: /** @type {SetupForm["source"]} */ (values.source || null),
    mac: values.mac,
    stream: values.stream,
    depth_stream: values.depth_stream,
    depth_sign: values.depth_sign || null,
    electrodes,
    ben_gun: values.ben_gun,
    target_mm: parseNumber(values.target_mm, "mm"),
    macro_offset_mm: parseNumber(values.macro_offset_mm, "mm"),
    lead: values.lead,
  };
}

/** @type {Update<[saved: SetupForm]>} */
export const saveSetup = (state, saved) =>
  answer(state, "setup", () => ({ setup: setupOf(setupValues(state, saved)) }));

/** `trajectory` names a new one, if the electrodes are in another track by now. @type {Update<[trajectory: string | null]>} */
export const answerSamePatient = (state, trajectory) =>
  answer(state, "same_patient", () => ({ trajectory }));

/** @type {Update} */
export const answerOtherPatient = (state) => answer(state, "other_patient", () => ({}));

/** The new case's fields as the sheet shows them. The side has no default. @param {State} state @returns {Values} */
export function caseValues(state) {
  const { now } = state.service;
  return {
    study_code: "",
    side: "",
    target: now?.next_target ?? now?.usual_target ?? DEFAULT_TARGET,
    shadow: theatreOf(state).status?.usual_shadow ? "yes" : "",
    bench: "",
    confirmed: "",
    kept: "",
    ...enteredIn(state, "check"),
  };
}

/** @type {Update} */
export const beginCase = (state) =>
  answer(state, "begin", () => {
    const values = caseValues(state);
    if (!values.side) throw new Error("not saved: choose the side");
    return {
      side: values.side,
      target: values.target,
      study_code: values.study_code,
      shadow: Boolean(values.shadow),
      is_bench: Boolean(values.bench),
      depth_confirmed: Boolean(values.confirmed),
      kept_is_theirs: values.kept ? values.kept === "theirs" : null,
    };
  });

/** @type {Update<[isOut: boolean]>} */
export function setCable(state, isOut) {
  const [request_id, next] = takeId(state);
  return send(next, { address: "theatre", request: { type: "cable", request_id, is_out: isOut } });
}

/** Returns the first name for this side that is not taken, such as LT2. @param {string} side @param {string[]} taken */
export function freeName(side, taken) {
  const stem = side === "left" ? "LT" : "RT";
  let number = 1;
  while (taken.includes(`${stem}${number}`)) number += 1;
  return `${stem}${number}`;
}

/** The latest trajectory of the case on show. @param {State} state @returns {Shown | undefined} */
export const latestOf = ({ service }) =>
  service.now?.case_id ? service.descents[service.latestDescent ?? 0] : undefined;

/** Returns a command to the source. It names the trajectory that the user saw, and so meets no later one. @param {State} state @param {{ caseId: string | null, descent: number | null }} seen @param {string} id @param {object} fields */
function command(state, { caseId, descent }, id, fields) {
  const origin = caseId && descent ? { caseId, descent } : null;
  return newWrite(state, origin, id, { ask: true, ...fields });
}

/** @param {State} state */
function seenNow(state) {
  const latest = latestOf(state);
  return { caseId: latest?.case_id ?? null, descent: latest?.descent ?? null };
}

/** @type {Update} */
export function endTrajectory(state) {
  const latest = latestOf(state);
  const name = latest && !latest.final ? latest.team.side_and_name : null;
  const [id, next] = takeId(closeSheet(state));
  return ask(next, {
    title: name ? `End the ${name}?` : "Stop waiting for the next trajectory?",
    texts: ["Nothing is recorded until Next side. The device's own recording goes on."],
    confirmation: name ? `End, ${latest?.team.side}` : "Stop waiting",
    write: { ...command(next, seenNow(state), id, { type: "end_trajectory" }), about: "End" },
  });
}

/** @type {Update<[name: string]>} */
export function nextTrajectory(state, name) {
  const { sheet } = theatreOf(state);
  if (!sheet) return state;
  const [id, next] = takeId(closeSheet(state));
  const write = command(next, sheet, id, { type: "next_trajectory", name });
  return send(next, { ...write, about: `Next side, ${name}` });
}

/** @type {Update} */
export function recordHere(state) {
  const [id, next] = takeId(state);
  const write = command(next, seenNow(state), id, { type: "record_now" });
  return send(next, { ...write, about: "Record here" });
}

/** The trajectory whose depths the sheet corrects. @param {State} state @returns {Shown | undefined} */
export function trajectoryToCorrect(state) {
  const { sheet } = theatreOf(state);
  if (sheet?.caseId !== state.service.caseId) return undefined;
  const chosen = enteredIn(state, "depths").descent ?? state.selection.descent ?? sheet.descent;
  return state.service.descents[Number(chosen)];
}

/** Asks for the correction. The service answers with an example depth, to be confirmed. @type {Update} */
export function correctDepths(state) {
  const shown = trajectoryToCorrect(state);
  if (!shown) return state;
  try {
    const typedMm = parseNumber(enteredIn(state, "depths").mm, "mm");
    if (typedMm === null) throw new Error("not saved: give the number");
    const field = shown.reading_at_target_mm === null ? "shift_mm" : "reading_at_target_mm";
    const [id, next] = takeId(closeSheet(state));
    const write = newWrite(next, { caseId: shown.case_id, descent: shown.descent }, id, {
      type: "correct_depth",
      depth_shift_mm: shown.setup?.depth_shift_mm ?? 0,
      [field]: typedMm,
    });
    return send(next, {
      ...write,
      about: `${sentence(DEPTHS_SUBJECT)}, ${shown.team.side_and_name}`,
    });
  } catch (error) {
    return fail(state, causeOf(error), { subject: DEPTHS_SUBJECT });
  }
}

/** The study code as its sheet shows it. @param {State} state @returns {string} */
export const studyCodeOf = (state) =>
  enteredIn(state, "code").study_code ??
  Reflect.get(state.service.now?.case ?? {}, "study_code") ??
  "";

/** Saves it for the case that was on show when the sheet opened. @type {Update} */
export function saveStudyCode(state) {
  const { sheet } = theatreOf(state);
  if (!sheet) return state;
  const study_code = studyCodeOf(state).trim() || null;
  const [id, next] = takeId(closeSheet(state));
  const write = newWrite(next, null, id, {
    type: "set_study_code",
    case_id: sheet.caseId,
    study_code,
  });
  return send(next, { ...write, about: "Study code" });
}
