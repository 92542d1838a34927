// @ts-check
// The form for adding or correcting each kind of annotation.

import { html } from "./dom.js";
import { form, menu, named, numberField, parseNumber, radios } from "./fields.js";
import { describe, openPanel, sentence } from "./panel.js";
import { CHOICES, KINDS, MAX_TEXT_LENGTH } from "./vocabulary.js";
import { newId, save } from "./writer.js";

/** @import { Choice } from "./fields.js" */
/** @import { Annotation, Options, Shown, View } from "./types.js" */

const OF_ANY_TRACK = ["note", "response", "exclude"];
const PHASES = ["stimulation_start", "stimulation_end"];
const NUMBERS = ["depth_mm", "current_ma", "benefit_ma", "side_effect_ma"];

/**
 * What a new annotation is of: the chosen site, or else the present one.
 * @param {View} view @param {Shown} shown
 */
export function presentPlace({ now, reviewing, chosen, picked }, shown) {
  const { estimates } = shown;
  const electrode = estimates[chosen ?? (estimates.length > 1 ? -1 : 0)]?.electrode ?? null;
  const last = estimates[0].sites.toSorted((a, b) => a.index - b.index).at(-1);
  const standing = !reviewing && !shown.final && !now?.moving ? now?.depth_mm : null;
  return { electrode, depth_mm: picked?.depth_mm ?? standing ?? last?.depth_mm ?? null };
}

/** @param {Shown} shown @param {string} kind @returns {Choice[]} */
function tracks({ estimates }, kind) {
  const own = estimates.map(({ electrode }) => /** @type {Choice} */ ([electrode, electrode]));
  return OF_ANY_TRACK.includes(kind) ? [...own, ["", "All"]] : own;
}

/** @param {Shown} shown @param {Annotation} draft */
function responseFields({ setup }, draft) {
  // Each STN serves the other side of the body.
  const opposite = { left: "right", right: "left" }[setup?.side ?? ""];
  const rows = CHOICES.body_part.map((part) =>
    CHOICES.stimulus.map((stimulus) => {
      const pressed = draft.body_part === part && draft.stimulus === stimulus;
      return html("button", { name: "response", value: `${part} ${stimulus}`, "aria-pressed": pressed }, `${sentence(part)} ${stimulus}`);
    }),
  );
  return [
    radios("Side of the body", "body_side", named(CHOICES.body_side), draft.body_side ?? opposite),
    html("div", { class: "pairs" }, rows),
  ];
}

/** @param {Shown} shown @param {Annotation} draft */
function stimulationFields({ setup, final, team }, draft) {
  const offsetMm = setup?.macro_offset_mm ?? null;
  return [
    offsetMm === null
      ? html("p", { class: "caution" }, "The macro offset is not set, so its height is not known. Set it under Case.")
      : html("p", { class: "hint" }, `The macro contact lies ${offsetMm} mm higher.`),
    !final && !team.frozen && html("p", { class: "caution" }, "The borders are not frozen."),
    numberField("Tried up to, mA", "current_ma", draft.current_ma),
    menu("Benefit", "benefit", [["", "None"], ...named(CHOICES.benefit)], draft.benefit),
    numberField("Benefit from, mA", "benefit_ma", draft.benefit_ma),
    menu("Side effect", "side_effect", [["", "None"], ...named(CHOICES.side_effect)], draft.side_effect),
    numberField("Side effect from, mA", "side_effect_ma", draft.side_effect_ma),
  ];
}

/** @param {Annotation} draft */
function textField({ kind, text }) {
  const input = html("input", { name: "text", value: text ?? "", autocomplete: "off", ...(kind === "note" ? { "data-first": "" } : {}) });
  const warning = `Up to ${MAX_TEXT_LENGTH} characters. It is stored and shown to all: do not name the patient.`;
  return [html("label", { class: "text" }, "Text", input), html("p", { class: "hint" }, warning)];
}

/** @param {Annotation} draft @param {Record<string, string>} values @returns {Annotation} */
function filled(draft, { response, text, ...values }) {
  const typed = Object.entries(values).map(([name, value]) => [name, NUMBERS.includes(name) ? parseNumber(value) : value || null]);
  const [body_part, stimulus] = response?.split(" ") ?? [];
  const annotation = { ...draft, ...Object.fromEntries(typed), text, ...(response ? { body_part, stimulus } : {}) };
  return annotation.depth_mm === draft.depth_mm ? annotation : { ...annotation, sites: [] };
}

/**
 * @param {View} view @param {Shown} shown @param {Options} options
 * @param {Annotation} annotation With an id, the one to correct.
 */
export function openForm(view, shown, options, annotation) {
  const before = annotation.id ? annotation : undefined;
  const draft = { ...annotation, id: annotation.id ?? newId() };
  const { kind } = draft;
  const isLead = kind.endsWith("lead");
  const leads = options.leads.map(({ name, title }) => /** @type {Choice} */ ([name, title]));
  if (draft.lead_model && !leads.some(([name]) => name === draft.lead_model)) leads.push([draft.lead_model, draft.lead_model]);
  const children = [
    shown.estimates.length > 1 && !PHASES.includes(kind) && radios("Track", "electrode", tracks(shown, kind), draft.electrode),
    isLead && menu("Lead", "lead_model", leads, draft.lead_model),
    kind !== "no_stn" && numberField(isLead ? "Lowest contact's bottom edge, mm" : "Micro tip, mm", "depth_mm", draft.depth_mm),
    kind === "stimulation" && stimulationFields(shown, draft),
    // The first button is the one that Enter presses, which must not make up a response.
    kind === "response" && html("button", { hidden: "", ...(before ? {} : { disabled: "" }) }),
    kind === "response" && responseFields(shown, draft),
    textField(draft),
    (kind !== "response" || before) && html("button", { class: "primary" }, "Save"),
  ];
  const body = form(children, async (values) => `Saved: ${describe(await save(shown, filled(draft, values), before))}`);
  openPanel(view, { title: `${KINDS[kind]}, ${shown.trajectory}`, body });
}

/**
 * Asks which track it is of, and saves it with that one tap.
 * @param {View} view @param {Shown} shown @param {Annotation} annotation
 */
export function askForTrack(view, shown, annotation) {
  const draft = { ...annotation, id: newId() };
  const buttons = tracks(shown, draft.kind).map(([value, text], place) =>
    html("button", { name: "electrode", value, "data-key": place + 1 }, html("bdi", {}, text)),
  );
  const body = form([html("div", { class: "pairs" }, buttons)], async ({ electrode }) => {
    return `Saved: ${describe(await save(shown, { ...draft, electrode: electrode || null }))}`;
  });
  openPanel(view, { title: `${KINDS[draft.kind]}: which track?`, body });
}
