// @ts-check
// The views of the form that adds or corrects an annotation, and of the question "Which track?".

import { button, html } from "../shared/dom.js";
import { signed } from "../shared/format.js";
import { kindOf } from "../shared/kinds.js";
import { sentence } from "../shared/notices.js";
import { act } from "../shared/store.js";
import { KINDS, MAX_TEXT_LENGTH } from "../shared/vocabulary.js";
import { annotationValues, trackChoices } from "./annotating.js";
import {
  form,
  menu,
  named,
  numberField,
  present,
  radios,
  saveButton,
  textField,
  writeButton,
} from "./fields.js";
import { offersFreeze } from "./keys.js";
import { answerTrack, setFrozen } from "./saving.js";
import { electrodeOf, isDepthOld, originOf, withSide } from "./view.js";

/** @import { Choice } from "./fields.js" */
/** @import { Draft, KindField, LiveState, Shown, Values } from "../shared/types.js" */

/** The fields whose controls are made by hand. Any other gets the one that suits its type. */
const WITH_SPECIAL_CONTROLS = ["stimulus", "body_side", "body_part", "lead_model"];
const TEXT_WARNING = `Up to ${MAX_TEXT_LENGTH} characters. It is stored and shown to all: do not name the patient.`;

/** @param {Shown} shown @param {Values} values */
function responseFields(shown, values) {
  const fields = Object.fromEntries(KINDS.response.fields.map((field) => [field.name, field]));
  const side = shown.setup?.side ? `brain's ${shown.team.side}` : shown.team.side;
  const buttons = fields.body_part.choices.map((body_part) =>
    fields.stimulus.choices.map((stimulus) =>
      writeButton(
        [`${sentence(body_part)} ${stimulus} `, html("small", {}, side)],
        { body_part, stimulus },
        {
          name: "response",
          "aria-pressed": values.body_part === body_part && values.stimulus === stimulus,
        },
      ),
    ),
  );
  return [
    radios(fields.body_side.label, "body_side", named(fields.body_side.choices), values.body_side),
    html("div", { class: "pairs" }, buttons),
  ];
}

/** @param {KindField} field @param {string} value @param {boolean} isFirst */
function controlOf({ name, label, unit, choices }, value, isFirst) {
  if (unit !== null)
    return numberField(unit ? `${label}, ${unit}` : label, name, value, {
      "data-first": present(isFirst),
    });
  if (choices.length) return menu(label, name, [["", "None"], ...named(choices)], value);
  return textField(label, name, value);
}

/** @param {Shown} shown */
function macroAdvice(shown) {
  const offsetMm = shown.setup?.macro_offset_mm ?? null;
  const unset = "No macro offset is set. Set it under Case, now or later: what you type is kept.";
  return offsetMm === null
    ? html("p", { class: "caution" }, unset)
    : html("p", { class: "hint" }, `The macro contact lies ${offsetMm} mm higher.`);
}

/** @param {LiveState} state @param {Draft} draft @param {Shown} shown */
function drawAdvice(state, { origin, base, annotation, isKept }, shown) {
  const now = originOf(state);
  const tipMm = now?.descent === origin?.descent && !now?.selection ? now?.depthMm : null;
  const hasTipMoved = isKept && !base && typeof tipMm === "number" && tipMm !== annotation.depth_mm;
  const freeze =
    now &&
    offersFreeze(state) &&
    button(withSide("Freeze now", shown), act(setFrozen, now, true), { "data-writes": "" });
  return html(
    "div",
    { class: "advice" },
    hasTipMoved &&
      html(
        "p",
        { class: "hint" },
        `This is where it was begun. The tip is now at ${signed(tipMm)}.`,
      ),
    !base &&
      origin &&
      isDepthOld(origin) &&
      html("p", { class: "caution" }, "The page was stale, so this depth may be old."),
    kindOf(annotation.kind).acts_at_macro && macroAdvice(shown),
    freeze && html("p", { class: "caution with-button" }, "Not frozen.", freeze),
  );
}

/** @param {LiveState} state @param {string} model */
function leadMenu({ options }, model) {
  /** @type {Choice[]} */
  const leads = options?.leads.map(({ name, title }) => [name, title]) ?? [];
  if (model && !leads.some(([name]) => name === model)) leads.push([model, model]);
  return menu("Lead", "lead_model", leads, model);
}

/** @param {LiveState} state @param {Draft} draft @param {Shown} shown */
export function drawAnnotationForm(state, draft, shown) {
  const kind = kindOf(draft.annotation.kind);
  const values = annotationValues(draft, shown);
  const isLead = kind.depth === "lead";
  const isResponse = kind.name === "response";
  const hasSave = !isResponse || draft.base !== null;
  const hasTracks = shown.estimates.length > 1 && kind.scope !== "all_tracks";
  const plainFields = kind.fields.filter(({ name }) => !WITH_SPECIAL_CONTROLS.includes(name));
  const depthTitle = isLead ? "Lowest contact's bottom edge, mm" : "Micro tip, mm";
  const children = [
    hasTracks && radios("Track", "electrode", trackChoices(shown, kind.name), electrodeOf(draft)),
    isLead && leadMenu(state, values.lead_model),
    kind.depth !== "none" && numberField(depthTitle, "depth_mm", values.depth_mm),
    drawAdvice(state, draft, shown),
    plainFields.map((field, index) => controlOf(field, values[field.name], index === 0)),
    isResponse && responseFields(shown, values),
    textField("Text", "text", values.text, { "data-first": present(kind.needs_text) }),
    html("p", { class: "hint" }, TEXT_WARNING),
    hasSave && saveButton(shown),
  ];
  return form(state, draft, children, { savesOnEnter: hasSave });
}

/** One tap on a track saves the annotation, or goes on to name its stretch. @param {Draft} draft @param {Shown} shown */
export function drawTrackQuestion({ annotation }, shown) {
  const buttons = trackChoices(shown, annotation.kind).map(([electrode, text]) => {
    const side = kindOf(annotation.kind).depth !== "range" && [
      " ",
      html("small", {}, shown.team.side),
    ];
    return button([html("bdi", {}, text), side], act(answerTrack, electrode), {
      "data-writes": "",
    });
  });
  const site =
    typeof annotation.depth_mm === "number" && ` The site is at ${signed(annotation.depth_mm)} mm.`;
  return html(
    "form",
    {},
    html("p", {}, "Which track?", site),
    html("div", { class: "pairs" }, buttons),
  );
}
