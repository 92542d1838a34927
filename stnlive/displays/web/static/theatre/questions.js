// @ts-check
// The views of the sheets: the setup, "Same patient?", a new case, the next side, and corrections.

import { menu, named, numberField, present, radios, textField } from "../live/fields.js";
import { HOLES } from "../live/holes.js";
import { targetTitle } from "../live/setup.js";
import { button, html } from "../shared/dom.js";
import { signed } from "../shared/format.js";
import { sentence } from "../shared/notices.js";
import { act } from "../shared/store.js";
import { AIMS } from "../shared/vocabulary.js";
import {
  answerOtherPatient,
  answerSamePatient,
  beginCase,
  caseValues,
  correctDepths,
  ELECTRODE_ROWS,
  freeName,
  latestOf,
  nextTrajectory,
  saveSetup,
  saveStudyCode,
  setupValues,
  SIDES,
  studyCodeOf,
  trajectoryToCorrect,
} from "./theatrewrites.js";
import { enteredIn, isAway, openSheet, theatreOf } from "./sheets.js";

/** @import { Values } from "../shared/types.js" */
/** @import { Check, LastCase, State, Status } from "./types.js" */

/** @typedef {{ title: string, body: unknown[], actions: unknown[] }} Drawn */

/** Five electrodes fill about this much in three hours. */
const ROOM_FOR_A_CASE_GB = 5;
const MAX_CODE_LENGTH = 64;

/** @param {unknown[]} children */
const hint = (...children) => html("p", { class: "hint" }, children);

/** @param {string} title @param {unknown[]} children */
const part = (title, ...children) => html("section", {}, html("h3", {}, title), children);

/** @param {string} words @param {() => void} onClick */
const writer = (words, onClick, isPrimary = true) =>
  button(words, onClick, { "data-writes": "", class: isPrimary ? "primary" : undefined });

/** @param {string} words @param {string} name @param {Values} values */
function checkbox(words, name, values, isDisabled = false) {
  const states = { checked: present(values[name]), disabled: present(isDisabled) };
  const input = html("input", { type: "checkbox", name, ...states });
  return html("label", { class: "tick", "data-id": name }, input, html("span", {}, words));
}

/** @param {Values} values */
function drawLslFields(values) {
  /** @type {[string, string][]} */
  const signs = [
    ["", "As OpenMER's"],
    ["positive-above", "Positive above the target"],
    ["negative-above", "Negative above the target"],
  ];
  return [
    textField("Signal's stream", "stream", values.stream, { placeholder: "The only fast one" }),
    textField("Depth's stream", "depth_stream", values.depth_stream),
    hint('OpenMER\'s is "electrode_depth". With none, enter "typed".'),
    menu("Depth's sign", "depth_sign", signs, values.depth_sign),
  ];
}

/** @param {Values} values @param {number} row */
function drawElectrode(values, row) {
  /** @type {[string, string][]} */
  const holes = [["", "Not in use"], ...named(HOLES[values.ben_gun])];
  const hole = menu(`Electrode ${row + 1}`, `hole${row}`, holes, values[`hole${row}`]);
  const channel = numberField("on channel", `channel${row}`, values[`channel${row}`]);
  return html(
    "div",
    { class: "electrode", "data-id": row },
    hole,
    values.source === "lsl" && channel,
  );
}

/** @param {State} state @param {Status} status @returns {Drawn} */
export function drawSetup(state, { setup }) {
  if (!setup) {
    const text = "The setup is filled in on the machine that runs stnlive, and only there.";
    return { title: "Setup", body: [html("p", {}, text)], actions: [] };
  }
  const values = setupValues(state, setup);
  /** @type {[string, string][]} */
  const sources = [
    ["neuro-omega", "Neuro Omega"],
    ["lsl", "LSL stream"],
  ];
  /** @type {[string, string][]} */
  const leads = (state.options?.leads ?? []).map(({ name, title }) => [name, title]);
  const benGuns = /** @type {[string, string][]} */ (Object.entries({ "+": "+", x: "×" }));
  const body = [
    part(
      "Signal",
      radios("Device", "source", sources, values.source),
      values.source === "neuro-omega" && [
        textField("MAC address", "mac", values.mac),
        hint("It is on the label near the device's Ethernet ports: six pairs, with colons."),
      ],
      values.source === "lsl" && drawLslFields(values),
    ),
    part(
      "Electrodes and their holes",
      radios("Ben-gun", "ben_gun", benGuns, values.ben_gun),
      ELECTRODE_ROWS.map((row) => drawElectrode(values, row)),
    ),
    part(
      "Depths and lead",
      numberField("Drive's reading at target, mm", "target_mm", values.target_mm),
      hint("Every depth is counted from it. It is often 25 on a Neuro Omega, and 0 in OpenMER."),
      numberField("Macro offset, mm", "macro_offset_mm", values.macro_offset_mm),
      hint("The macro contact's height above the micro tip."),
      menu("Usual lead", "lead", [["", "None"], ...leads], values.lead),
    ),
  ];
  return { title: "Setup", body, actions: [writer("Save the setup", act(saveSetup, setup))] };
}

/** @param {number} seconds */
function durationText(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${Math.round(seconds / 3600)} hours`;
}

/** @param {LastCase} last */
function drawLastCase({ study_code, idle_s, trajectory, side, depth_mm }) {
  const where =
    trajectory && depth_mm !== null
      ? [
          html("bdi", {}, trajectory),
          side && `, ${side} side,`,
          ` had reached ${signed(depth_mm)} mm.`,
        ]
      : "No trajectory was under way.";
  return [
    html("p", {}, "The last case was never closed. ", where),
    study_code &&
      html("p", {}, "Its study code is ", html("b", {}, html("bdi", {}, study_code)), "."),
    idle_s !== null && html("p", {}, `It was last active ${durationText(idle_s)} ago.`),
  ];
}

/** @param {State} _state @param {Status} status @returns {Drawn} */
export function drawSamePatient(_state, { last_case: last, kept }) {
  if (!last) return { title: "Same patient?", body: [], actions: [] };
  const newTracks = SIDES.map((side) => {
    const name = freeName(side, last.names);
    return writer(`Yes, now in ${name}, ${side} side`, act(answerSamePatient, name), false);
  });
  const count = `${kept?.sites} site${kept?.sites === 1 ? "" : "s"}`;
  const body = html(
    "section",
    { class: "question" },
    drawLastCase(last),
    html("p", {}, `Signal is kept until you answer, and is in no case yet: ${count} so far.`),
    hint("If it is the same patient, and the electrodes have gone into a new track meanwhile:"),
    html("div", { class: "choices" }, newTracks),
  );
  const goesOn = last.trajectory ? `Yes, go on with ${last.trajectory}` : "Yes, same patient";
  const actions = [
    writer(goesOn, act(answerSamePatient, null)),
    writer("No, another patient", act(answerOtherPatient)),
  ];
  return { title: "Same patient?", body: [body], actions };
}

/** @param {Check} check */
const drawProblems = ({ problems }) =>
  problems.map((problem) => html("p", { class: "problem" }, `Problem: ${problem}`));

/** @param {number | null} freeGb */
function drawDisk(freeGb) {
  if (freeGb === null) return html("p", { class: "problem" }, "The disk's free space is unknown.");
  if (freeGb >= ROOM_FOR_A_CASE_GB) return html("p", {}, `The disk has ${freeGb} GB free.`);
  const text = `Problem: the disk has ${freeGb} GB free. A long case needs ${ROOM_FOR_A_CASE_GB}.`;
  return html("p", { class: "problem" }, text);
}

/** @param {State} state @param {Check | null} check */
function drawCheck(state, check) {
  const isSound = check && !check.progress && !check.problems.length;
  return part(
    "Check",
    check && drawProblems(check),
    check?.progress && html("p", {}, `${sentence(check.progress)}…`),
    isSound && html("p", {}, "No problem found. Compare each electrode with the console."),
    drawDisk(theatreOf(state).freeGb),
    Boolean(check?.lines.length) && html("pre", {}, check?.lines.join("\n")),
  );
}

/** @param {Check | null} check @param {Values} values */
function drawConfirmation(check, values) {
  if (check?.is_depth_typed) return hint("This rig has no depth reading: each depth is typed.");
  const depthMm = check?.depth_mm ?? null;
  if (depthMm === null) return checkbox("There is no depth to confirm yet", "confirmed", {}, true);
  const where = `${Math.abs(depthMm).toFixed(2)} mm ${depthMm < 0 ? "below" : "above"} the target`;
  return checkbox(`The console too shows ${where}`, "confirmed", values);
}

/** @param {string} code */
const drawStudyCode = (code) => [
  textField("Study code", "study_code", code, { maxlength: MAX_CODE_LENGTH }),
  hint(
    "It must not identify the patient: no name, hospital number or date. It counts as free text.",
  ),
];

/** @param {State} state @returns {Drawn} */
export const drawCodeCorrection = (state) => ({
  title: "Correct the study code",
  body: [html("section", { class: "question" }, drawStudyCode(studyCodeOf(state)))],
  actions: [writer("Save the code", act(saveStudyCode))],
});

/** @param {Status} status @param {Values} values */
function drawKept({ kept }, values) {
  if (!kept?.descent_mm) return null;
  const [fromMm, toMm] = kept.descent_mm;
  /** @type {[string, string][]} */
  const owners = [
    ["theirs", "This patient's"],
    ["apart", "Store it apart"],
  ];
  const title = `The signal kept from ${signed(fromMm)} to ${signed(toMm)} mm`;
  return radios(title, "kept", owners, values.kept);
}

/** @param {State} state @param {Status} status @returns {Drawn} */
export function drawNewCase(state, status) {
  const check = isAway(state) ? null : status.check;
  const values = caseValues(state);
  const { options } = state;
  const targets = new Set([
    ...Object.keys(AIMS),
    ...Object.keys(options?.targets ?? {}),
    values.target,
  ]);
  const details = part(
    "Case",
    drawConfirmation(check, values),
    drawStudyCode(values.study_code),
    radios("Side of the brain", "side", named(SIDES), values.side),
    radios(
      "Target",
      "target",
      [...targets].map((name) => [name, targetTitle(name, options)]),
      values.target,
    ),
    checkbox("Shadow: show no finding until the team reveals it", "shadow", values),
    !status.is_rehearsal && checkbox("Bench check: there is no patient", "bench", values),
    drawKept(status, values),
  );
  const despite = check?.problems.length ? " anyway" : "";
  const side = values.side ? `, ${values.side} side` : "";
  const actions = [
    hint("Start with the electrodes at their first depth, after the impedance test."),
    status.setup && button("Setup…", act(openSheet, "setup")),
    status.last_case && button("Same patient after all…", act(openSheet, "same_patient")),
    writer(`Start recording${despite}${side}`, act(beginCase)),
  ];
  const title = status.is_rehearsal ? "New rehearsal" : "New case";
  return { title, body: [drawCheck(state, check), details], actions };
}

/** @param {State} state @returns {Drawn} */
export function drawNextSide(state) {
  const latest = latestOf(state);
  const taken = latest ? Object.values(state.service.descents).map((each) => each.trajectory) : [];
  const actions = SIDES.map((side) => {
    const name = freeName(side, taken);
    const isAgain = latest?.setup?.side === side;
    const words = `${sentence(side)} side${isAgain ? " again" : ""}, ${name}`;
    return writer(words, act(nextTrajectory, name), !isAgain);
  });
  const body = html(
    "section",
    { class: "question" },
    latest && !latest.final && html("p", {}, `This ends the ${latest.team.side_and_name}.`),
    html("p", {}, "The next trajectory begins as soon as the drive advances."),
    hint("So choose it once the drive has made its last advance in the old track."),
    hint("It is of the same case. For another patient, press End and close the case."),
  );
  return { title: "Next side", body: [body], actions };
}

/** @param {State} state @returns {Drawn} */
export function drawCorrection(state) {
  const title = "Correct the depths";
  const shown = trajectoryToCorrect(state);
  if (!shown)
    return { title, body: [html("p", {}, "That case is no longer on show.")], actions: [] };
  /** @type {[string, string][]} */
  const trajectories = Object.values(state.service.descents).map(({ descent, team }) => [
    `${descent}`,
    sentence(team.side_and_name),
  ]);
  const readingMm = shown.reading_at_target_mm;
  const shiftMm = shown.setup?.depth_shift_mm;
  const label =
    readingMm === null ? "Add to the recorded depths, mm" : "True reading at target, mm";
  const body = html(
    "section",
    { class: "question" },
    radios("Trajectory", "descent", trajectories, `${shown.descent}`),
    readingMm !== null &&
      html("p", {}, `It was recorded with the target at ${readingMm} mm on the drive.`),
    shiftMm && html("p", {}, `Its depths have been moved by ${signed(shiftMm)} mm since.`),
    numberField(label, "mm", enteredIn(state, "depths").mm ?? ""),
    hint("Its sites, borders, annotations and lead move together. The journal keeps both."),
    hint("The next case takes its reading from the setup, so correct that too."),
  );
  return {
    title,
    body: [body],
    actions: [writer(`Correct, ${shown.team.side}`, act(correctDepths))],
  };
}
