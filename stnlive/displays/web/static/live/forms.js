// @ts-check
// The form for adding or correcting each kind of annotation.

import { button, html, paint } from "../shared/dom.js";
import { kindOf } from "../shared/kinds.js";
import { keep, newId } from "../shared/memory.js";
import { ask, attempt, sentence } from "../shared/notice.js";
import { closePanel, dropPanel, openPanel } from "../shared/panel.js";
import { chooseTrack } from "../shared/selection.js";
import { KINDS, MAX_TEXT_LENGTH } from "../shared/vocabulary.js";
import { DraftStore } from "./drafts.js";
import { form, menu, named, numberField, radios, saveButton } from "./fields.js";
import { parseNumber } from "./numbers.js";
import { save, withSide } from "./saving.js";

/** @import { Choice } from "./fields.js" */
/** @import { Annotation, KindField, Options, Shown, View } from "../shared/types.js" */

/** The fields whose controls are made by hand. Any other gets the one that suits its type. */
const WITH_SPECIAL_CONTROLS = ["stimulus", "body_side", "body_part", "lead_model"];

/**
 * What a new annotation is of: the chosen site, or else the present one.
 * @param {View} view @param {Shown} shown
 */
export function presentPosition({ now, reviewing, past, chosen, picked }, shown) {
  const { estimates } = shown;
  const electrode = estimates[chosen ?? (estimates.length > 1 ? -1 : 0)]?.electrode ?? null;
  const last = estimates[0].sites.toSorted((a, b) => a.index - b.index).at(-1);
  const restingMm = !reviewing && !past && !shown.final && !now?.moving ? now?.depth_mm : null;
  return { electrode, depth_mm: picked?.depth_mm ?? restingMm ?? last?.depth_mm ?? null };
}

/** Whether the present site may no longer be where the tip is. @param {View} view @param {Shown} shown */
export const isDepthOld = (view, shown) =>
  view.stale.length > 0 && !view.picked && !view.reviewing && !shown.final;

/** @param {Shown} shown */
export function toggleFreeze(shown) {
  const kind = shown.team.frozen ? "stimulation_end" : "stimulation_start";
  attempt(async () => {
    if (shown.final && !shown.team.frozen) {
      throw new Error(
        `not saved: the ${shown.team.side_and_name} has ended, so there is nothing to freeze`,
      );
    }
    return save(shown, { id: newId(), kind });
  });
}

/** @param {Shown} shown @param {string} kind @returns {Choice[]} */
function tracks({ estimates }, kind) {
  const single = estimates.map(({ electrode }) => /** @type {Choice} */ ([electrode, electrode]));
  return kindOf(kind).scope === "one_or_all_tracks" ? [...single, ["", "All"]] : single;
}

/** @param {Shown} shown @param {Annotation} draft */
function responseFields(shown, draft) {
  const fields = Object.fromEntries(KINDS.response.fields.map((field) => [field.name, field]));
  // Each STN serves the other side of the body.
  const opposite = { left: "right", right: "left" }[shown.setup?.side ?? ""];
  const bodySide = draft.body_side ?? (shown.team.disputed ? null : opposite);
  const rows = fields.body_part.choices.map((part) =>
    fields.stimulus.choices.map((stimulus) => {
      const pressed = draft.body_part === part && draft.stimulus === stimulus;
      const attributes = { name: "response", value: `${part} ${stimulus}`, "data-writes": "" };
      const side = html(
        "small",
        {},
        shown.setup?.side ? `brain's ${shown.team.side}` : shown.team.side,
      );
      return html(
        "button",
        { ...attributes, "aria-pressed": pressed },
        `${sentence(part)} ${stimulus} `,
        side,
      );
    }),
  );
  return [
    radios(fields.body_side.label, "body_side", named(fields.body_side.choices), bodySide),
    html("div", { class: "pairs" }, rows),
  ];
}

/** @param {KindField} field @param {unknown} value @param {boolean} isFirst */
function controlOf({ name, label, unit, choices }, value, isFirst) {
  if (unit !== null) return numberField(unit ? `${label}, ${unit}` : label, name, value, isFirst);
  if (choices.length) return menu(label, name, [["", "None"], ...named(choices)], value);
  const attributes = { name, value: value ?? "", autocomplete: "off", "data-free-text": "" };
  return html("label", { class: "text" }, label, html("input", attributes));
}

/** @param {Annotation} draft */
function simpleFields(draft) {
  const fields = kindOf(draft.kind).fields.filter(
    ({ name }) => !WITH_SPECIAL_CONTROLS.includes(name),
  );
  return fields.map((field, index) => controlOf(field, draft[field.name], index === 0));
}

/** @param {Shown} shown */
function macroAdvice(shown) {
  const offsetMm = shown.setup?.macro_offset_mm ?? null;
  const unset = "The macro offset is not set. Set it under Case, now or later: this form is kept.";
  return offsetMm === null
    ? html("p", { class: "caution" }, unset)
    : html("p", { class: "hint" }, `The macro contact lies ${offsetMm} mm higher.`);
}

/** @param {Shown} shown */
function freezeAdvice(shown) {
  if (shown.final || shown.team.frozen) return false;
  const freeze = button(withSide("Freeze now", shown), () => toggleFreeze(shown), {
    "data-key": "F",
    "data-writes": "",
  });
  return html("p", { class: "caution with-button" }, "The borders are not frozen.", freeze);
}

/** @param {Annotation} draft */
function textField({ kind, text }) {
  const first = kindOf(kind).needs_text ? { "data-first": "" } : {};
  const input = html("input", { name: "text", value: text ?? "", autocomplete: "off", ...first });
  const warning = `Up to ${MAX_TEXT_LENGTH} characters. It is stored and shown to all: do not name the patient.`;
  return [html("label", { class: "text" }, "Text", input), html("p", { class: "hint" }, warning)];
}

/** @param {Annotation} draft @param {Record<string, string>} values @returns {Annotation} */
function filled(draft, { response, text, ...values }) {
  const units = new Map(kindOf(draft.kind).fields.map(({ name, unit }) => [name, unit]));
  units.set("depth_mm", "mm");
  const typed = Object.entries(values).map(([name, value]) => {
    const unit = units.get(name) ?? null;
    return [name, unit === null ? value || null : parseNumber(value, unit)];
  });
  const [body_part, stimulus] = response?.split(" ") ?? [];
  const annotation = {
    ...draft,
    ...Object.fromEntries(typed),
    text,
    ...(response ? { body_part, stimulus } : {}),
  };
  return annotation.depth_mm === draft.depth_mm ? annotation : { ...annotation, sites: [] };
}

/** @param {Shown} shown @param {Options} options @param {Annotation} draft @param {boolean} isCorrection */
function fieldsOf(shown, options, draft, isCorrection) {
  const { kind } = draft;
  const { scope, depth } = kindOf(kind);
  const isLead = depth === "lead";
  const leads = options.leads.map(({ name, title }) => /** @type {Choice} */ ([name, title]));
  const model = draft.lead_model;
  if (model && !leads.some(([name]) => name === model)) leads.push([model, model]);
  const depthTitle = isLead ? "Lowest contact's bottom edge, mm" : "Micro tip, mm";
  return [
    // The first button is the one that Enter presses, which must not make up a response.
    html("button", {
      hidden: "",
      ...(kind === "response" && !isCorrection ? { disabled: "" } : {}),
    }),
    shown.estimates.length > 1 &&
      scope !== "all_tracks" &&
      radios("Track", "electrode", tracks(shown, kind), draft.electrode),
    isLead && menu("Lead", "lead_model", leads, model),
    depth !== "none" && numberField(depthTitle, "depth_mm", draft.depth_mm),
    html("div", { class: "advice" }),
    simpleFields(draft),
    kind === "response" && responseFields(shown, draft),
    textField(draft),
    (kind !== "response" || isCorrection) && saveButton(shown),
  ];
}

/** Makes the form's track and the page's one and the same. @param {HTMLFormElement} body @param {Shown} shown @param {Annotation} draft */
function shareTrack(body, { estimates }, draft) {
  const choices = body.elements.namedItem("electrode");
  if (!(choices instanceof RadioNodeList)) return null;
  /** @param {unknown} name */
  const select = (name) => {
    const trackIndex = estimates.findIndex(({ electrode }) => electrode === name);
    chooseTrack(trackIndex < 0 ? undefined : trackIndex);
  };
  select(draft.electrode);
  body.addEventListener("input", ({ target }) => {
    if (target instanceof HTMLInputElement && target.name === "electrode") select(target.value);
  });
  return choices;
}

/**
 * @param {View} view @param {Shown} shown @param {Options} options
 * @param {Annotation} annotation With an id, the one to correct.
 * @param {boolean} [ranOn] The user typed straight on after its key, perhaps not meaning to open it.
 */
export function openForm(view, shown, options, annotation, ranOn = false) {
  const drafts = new DraftStore(shown, annotation.id ?? annotation.kind);
  /** @type {Annotation | null} */
  const base = annotation.id ? (drafts.kept?.base ?? annotation) : null;
  const draft = base ?? { ...annotation, id: newId() };
  let [latest, pickedIndex] = [view, view.picked?.index];

  /** @param {Record<string, string>} values @param {boolean} byEnter */
  async function submit(values, byEnter) {
    const doubt = "This was typed straight after the key N, with no form open.";
    if (
      ranOn &&
      byEnter &&
      !(await ask("Is this a note?", [doubt], withSide("Save note", shown)))
    ) {
      throw new Error("not saved");
    }
    const text = await save(shown, filled(draft, values), base);
    drafts.kept = null;
    return text;
  }

  dropPanel();
  const body = form(fieldsOf(shown, options, draft, base !== null), submit);
  const reopen = (/** @type {View} */ next) =>
    next.shown && openForm(next, next.shown, options, annotation);
  drafts.attach(body, base, () => reopen(latest));
  const trackChoices = shareTrack(body, shown, draft);
  const hadOldDepth = !base && isDepthOld(view, shown);

  /** @param {View} next */
  function refresh(next) {
    latest = next;
    const nextShown = /** @type {Shown} */ (next.shown);
    const advice = /** @type {HTMLElement} */ (body.querySelector(".advice"));
    paint(
      advice,
      [nextShown.final, nextShown.team.frozen, nextShown.setup?.macro_offset_mm],
      () => [
        hadOldDepth &&
          html("p", { class: "caution" }, "The page was stale, so this depth may be old."),
        kindOf(draft.kind).acts_at_macro && macroAdvice(nextShown),
        draft.kind === "stimulation" && freezeAdvice(nextShown),
      ],
    );
    if (next === view) return;
    const { electrode, depth_mm } = presentPosition(next, nextShown);
    if (trackChoices && trackChoices.value !== (electrode ?? "")) {
      // To look at another track must not move a stored annotation there.
      if (base) return closePanel();
      for (const choice of trackChoices) choice.checked = choice.value === (electrode ?? "");
    }
    const depth = body.elements.namedItem("depth_mm");
    const isNewPick = next.picked && next.picked.index !== pickedIndex;
    const isOursToSet = !base && !drafts.kept?.values.depth_mm;
    if (isNewPick && isOursToSet && depth instanceof HTMLInputElement) depth.value = `${depth_mm}`;
    pickedIndex = next.picked?.index;
  }

  openPanel(view, { title: kindOf(draft.kind).title, body, refresh });
  keep(shown.case_id, "open", { descent: shown.descent, annotation });
}

/**
 * Asks which track it is of, and saves it with that one tap.
 * @param {View} view @param {Shown} shown @param {Annotation} annotation
 */
export function askForTrack(view, shown, annotation) {
  const draft = { ...annotation, id: newId() };
  const buttons = tracks(shown, draft.kind).map(([value, text], trackIndex) => {
    const attributes = { name: "electrode", value, "data-key": trackIndex + 1, "data-writes": "" };
    return html(
      "button",
      attributes,
      html("bdi", {}, text),
      " ",
      html("small", {}, shown.team.side),
    );
  });
  const children = [html("p", {}, "Which track?"), html("div", { class: "pairs" }, buttons)];
  const body = form(children, ({ electrode }) =>
    save(shown, { ...draft, electrode: electrode || null }),
  );
  openPanel(view, { title: kindOf(draft.kind).title, body });
}
