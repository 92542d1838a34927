// @ts-check
// The view of the Lead panel: a proposed depth, and a lead that can be dragged or stepped along a track.

import { hasBorders } from "../shared/aims.js";
import { sizeOf } from "../shared/columns.js";
import { button, html, paint } from "../shared/dom.js";
import { withMinus } from "../shared/format.js";
import { drawLeadBesideTrack, leadFrame, leadRange } from "../shared/lead.js";
import { drawLegend } from "../shared/legend.js";
import { morph } from "../shared/morph.js";
import { causeOf } from "../shared/notices.js";
import { depthScale } from "../shared/scales.js";
import { changePanel } from "../shared/state.js";
import { act, dispatch } from "../shared/store.js";
import { KINDS } from "../shared/vocabulary.js";
import { form, menu, numberField, present, writeButton } from "./fields.js";
import {
  dragLead,
  endDrag,
  LEAD_KINDS,
  leadPlan,
  moveLead,
  ruleChoices,
  STEP_MM,
  stepLead,
} from "./leads.js";
import { trackIndexOf, withSide } from "./view.js";

/** @import { Choice } from "./fields.js" */
/** @import { Draft, Estimate, LiveState, Options, Panel, PanelContent, PlanAnswer, Shown } from "../shared/types.js" */
/** @typedef {NonNullable<ReturnType<typeof leadPlan>>} Plan */

/** @type {Choice[]} */
const BORDER_CHOICES = [
  ["", "stnlive's"],
  ["team", "The team's, where marked"],
];
const NO_LEAD = { tip_mm: null, levels: [] };

/** @param {string[]} names @returns {Choice[]} */
const plain = (names) => names.map((name) => [name, name]);

/** @param {PlanAnswer} answer */
function drawContactLevels({ columns, rows }) {
  const head = html(
    "tr",
    {},
    columns.map((name) => html("th", {}, name)),
  );
  const body = rows.map((row) =>
    html(
      "tr",
      {},
      row.map((cell) => html("td", {}, withMinus(cell))),
    ),
  );
  return (
    rows.length > 0 &&
    html("table", { class: "levels" }, html("thead", {}, head), html("tbody", {}, body))
  );
}

/** @param {LiveState} state @param {Draft} draft @param {Plan} plan @param {Options} options */
function drawControls(state, draft, { shown, values, edgeMm, isCurrent, problem }, options) {
  const { rules, bases } = ruleChoices(shown, options);
  /** @type {Choice[]} */
  const leads = options.leads.map(({ name, title }) => [name, title]);
  // A proposal that is not on the screen yet cannot be saved.
  const isWaiting = edgeMm === null && !isCurrent && !problem;
  const saves = (options.may_write ? LEAD_KINDS : []).map((kind) =>
    writeButton(
      withSide(`Save as ${KINDS[kind].title.toLowerCase()}`, shown),
      { kind },
      { class: "primary", disabled: present(isWaiting) },
    ),
  );
  const children = [
    menu(
      "Track",
      "electrode",
      plain(shown.estimates.map(({ electrode }) => electrode)),
      values.electrode,
    ),
    menu("Lead", "lead", [["", "Choose…"], ...leads], values.lead),
    menu("Rule", "rule", plain(rules), values.rule),
    hasBorders(shown.estimates[0].target)
      ? menu("Borders", "basis", BORDER_CHOICES, values.basis)
      : menu("Region", "basis", plain(bases), values.basis),
    numberField("Lowest contact's bottom edge, mm", "edge", values.edge ?? `${edgeMm ?? ""}`),
    html(
      "div",
      { class: "steps" },
      button("▲ Up", act(stepLead, STEP_MM)),
      button("▼ Down", act(stepLead, -STEP_MM)),
      button("As proposed", act(moveLead, null)),
    ),
    html("div", { class: "steps", "data-id": "saves" }, saves),
  ];
  return form(state, draft, children, { savesOnEnter: false, className: "lead-controls" });
}

/** One that another has saved since the draft began stands out. @param {Draft} draft @param {Shown} shown */
function drawStored({ leads }, { team }) {
  const stored = team.annotations.filter(({ annotation }) => LEAD_KINDS.includes(annotation.kind));
  return stored.map(({ annotation, kind, track, detail }) => {
    const isNews = JSON.stringify(annotation) !== JSON.stringify(leads?.[annotation.kind]);
    const head = `${kind}, ${isNews ? "saved meanwhile" : "as saved"}: `;
    return html(
      "p",
      { class: isNews ? "caution" : "hint" },
      head,
      html("bdi", {}, track),
      `. ${withMinus(detail)}`,
    );
  });
}

/** @param {Draft} draft @param {Plan} plan */
function drawResult(draft, { answer, problem, values, isCurrent }) {
  if (!values.lead) return html("p", { class: "caution" }, "Choose a lead.");
  if (problem) return html("p", { class: "caution" }, causeOf(problem));
  if (!answer)
    return isCurrent && html("p", { class: "caution" }, "The display server did not lay the lead.");
  const { lowest_contact_mm, proposal } = answer.plan;
  const isProposed = lowest_contact_mm === proposal.lowest_contact_mm;
  const given = draft.values.edge === undefined ? "As saved" : "Set by hand";
  const caveat =
    isProposed && proposal.caveat && html("small", { class: "caution" }, `⚠ ${proposal.caveat}`);
  return [
    answer.position &&
      html(
        "p",
        { class: "position" },
        html("small", {}, isProposed ? "As proposed" : given),
        withMinus(answer.position),
        caveat,
      ),
    html("p", { class: "reason" }, withMinus(answer.reason)),
    drawContactLevels(answer),
  ];
}

/** @param {Plan} plan @param {Estimate} estimate @param {Panel["drag"]} drag */
function drawPictureHolder({ answer }, estimate, drag) {
  const holderOf = (/** @type {Event} */ event) => /** @type {HTMLElement} */ (event.currentTarget);
  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const sign = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!sign) return;
    event.preventDefault();
    dispatch(stepLead, sign * STEP_MM);
  }
  /** @param {PointerEvent} event */
  function onpointerdown(event) {
    const fromMm = answer?.plan.lowest_contact_mm ?? null;
    if (!answer || fromMm === null) return;
    holderOf(event).setPointerCapture(event.pointerId);
    dispatch(changePanel, {
      drag: { fromY: event.clientY, fromMm, range: leadRange(estimate, answer.plan) },
    });
  }
  /** @param {PointerEvent} event */
  function onpointermove(event) {
    if (!drag) return;
    const { height } = sizeOf(holderOf(event));
    const scale = depthScale(drag.range, height);
    const movedY = ((event.clientY - drag.fromY) * height) / holderOf(event).clientHeight;
    dispatch(dragLead, scale.mm(movedY) - scale.mm(0));
  }
  const handlers = { onkeydown, onpointerdown, onpointermove, onlostpointercapture: act(endDrag) };
  return html("div", {
    class: "lead-picture",
    tabindex: 0,
    "data-first": "",
    "data-picture": "",
    ...handlers,
  });
}

/** @param {LiveState} state @param {Draft} draft @returns {Omit<PanelContent, "title"> | null} */
export function drawPlanner(state, draft) {
  const plan = leadPlan(state, draft);
  if (!plan || !state.options) return null;
  const { shown, values, answer } = plan;
  const estimate = shown.estimates[trackIndexOf(shown, values.electrode) ?? 0];
  const drag = state.panel?.drag;
  const beside = [
    drawControls(state, draft, plan, state.options),
    html("div", { class: "lead-stored" }, drawStored(draft, shown)),
    html("div", { class: "lead-result" }, drawResult(draft, plan)),
  ];
  /** @param {HTMLElement} frame */
  function paintPictures(frame) {
    const holder = /** @type {Element} */ (frame.querySelector(".lead-picture"));
    const lead = answer?.plan ?? NO_LEAD;
    const range = drag?.range ?? leadRange(estimate, lead);
    // The key comes first, since it takes its room from the picture.
    const key = /** @type {Element} */ (frame.querySelector(".lead-key"));
    if (!drag) morph(key, drawLegend([estimate], leadFrame(estimate, sizeOf(holder), range)));
    const size = sizeOf(holder);
    paint(holder, [estimate, lead, JSON.stringify([size, range])], () =>
      drawLeadBesideTrack(estimate, lead, size, range),
    );
  }
  const body = html(
    "div",
    { class: "planner" },
    html(
      "div",
      { class: "lead-side" },
      drawPictureHolder(plan, estimate, drag),
      html("div", { class: "lead-key", "data-picture": "" }),
    ),
    html("div", {}, beside),
  );
  return { body, isWide: true, paintPictures };
}
