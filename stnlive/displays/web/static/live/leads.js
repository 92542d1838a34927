// @ts-check
// The draft of a lead. Its depth is the user's once given, and until then the rule's.

import { hasBorders } from "../shared/aims.js";
import { clamp } from "../shared/format.js";
import { changePanel } from "../shared/state.js";
import { KINDS, REGION_RULES, RULES } from "../shared/vocabulary.js";
import { openForm, typeInto } from "./drafts.js";
import { parseNumber } from "./numbers.js";
import { listOf } from "./setup.js";
import { electrodeOf, openDraft, trajectoryOf, viewOf } from "./view.js";

/** @import { Annotation, Draft, LiveState, LiveUpdate, Options, Origin, Shown, Want } from "../shared/types.js" */

export const STEP_MM = 0.1;
const REACH_MM = 40;
export const LEAD_KINDS = Object.keys(KINDS).filter((name) => KINDS[name].depth === "lead");

/** A trajectory's planned and implanted leads, by kind. @param {Shown} shown @returns {Record<string, Annotation>} */
export function storedLeads({ team }) {
  const leads = team.annotations.filter(({ annotation }) => LEAD_KINDS.includes(annotation.kind));
  return Object.fromEntries(leads.map(({ annotation }) => [annotation.kind, annotation]));
}

/** @type {LiveUpdate<[origin: Origin]>} */
export function beginLead(state, origin) {
  const shown = trajectoryOf(state, origin);
  if (!shown) return state;
  const leads = storedLeads(shown);
  const stored = leads.lead ?? leads.planned_lead;
  // The suggested track may change with any site, and the lead must not jump with it.
  const suggested = shown.estimates[viewOf(state).focus] ?? shown.estimates[0];
  const electrode = origin.electrode ?? stored?.electrode ?? suggested.electrode;
  // In shadow only the team's borders can place a lead. A reveal must not move it either.
  const basis = shown.estimates[0].blind ? "team" : undefined;
  const annotation = { kind: "lead", electrode, lead_model: stored?.lead_model, basis };
  return openForm(state, "lead", {
    form: "lead",
    origin: { ...origin, selection: null },
    annotation,
    leads,
  });
}

/** The rules, and what they can go by: the STN's borders, or one of the team's regions. @param {Shown} shown @param {Options} options */
export function ruleChoices({ estimates }, options) {
  const { target } = estimates[0];
  if (hasBorders(target))
    return { rules: RULES, rule: options.rule, bases: ["", "team"], basis: "" };
  const list = listOf(target, options);
  const named = estimates.flatMap(({ regions }) => regions.map(({ name }) => name));
  const bases = [...new Set([...(list?.regions ?? []), ...named])];
  const rule = list?.lead_rule ?? REGION_RULES[0];
  return { rules: REGION_RULES, rule, bases, basis: list?.lead_region ?? bases[0] ?? "" };
}

/** The form's choices. `edge` is the depth as typed or stored, and null while it follows the rule. @param {Draft} draft @param {Shown} shown @param {Options} options */
export function leadValues(draft, shown, options) {
  const { values, annotation, leads } = draft;
  const electrode = electrodeOf(draft) ?? "";
  const stored = leads?.lead ?? leads?.planned_lead;
  const storedEdge = stored?.electrode === electrode ? `${stored.depth_mm}` : null;
  // A choice that was made for another target is no choice for this one.
  const { rules, rule, bases, basis } = ruleChoices(shown, options);
  const chosenBasis = bases.find((name) => name === (values.basis ?? annotation.basis));
  return {
    electrode,
    lead: values.lead ?? annotation.lead_model ?? options.lead ?? "",
    rule: rules.includes(values.rule) ? values.rule : rule,
    basis: chosenBasis ?? basis,
    edge: values.follows ? null : (values.edge ?? storedEdge),
  };
}

/** Returns the given depth, or null if there is none. It throws if that is mistyped. @param {string | null} edge */
function parseEdge(edge) {
  const edgeMm = parseNumber(edge, "mm");
  if (Math.abs(edgeMm ?? 0) > REACH_MM) {
    throw new Error(`not saved: the depth must lie within ${REACH_MM} mm of the target`);
  }
  return edgeMm;
}

/**
 * All that the Lead panel shows. `answer` may still be that to the choices before, and then
 * `isCurrent` is false.
 * @param {LiveState} state @param {Draft} draft
 */
export function leadPlan(state, draft) {
  const shown = trajectoryOf(state, draft.origin);
  if (!shown || !state.options) return null;
  const values = leadValues(draft, shown, state.options);
  const { electrode, lead, rule, basis } = values;
  let givenMm = null;
  let problem = lead ? null : new Error("not saved: choose a lead");
  try {
    givenMm = parseEdge(values.edge);
  } catch (error) {
    problem = /** @type {Error} */ (error);
  }
  const track = { case_id: shown.case_id, descent: `${shown.descent}`, electrode };
  const query = new URLSearchParams({ ...track, lead, rule });
  if (basis) query.set(hasBorders(shown.estimates[0].target) ? "team_borders" : "region", basis);
  if (givenMm !== null) query.set("lowest_contact_mm", `${givenMm}`);
  const address = `plan?${query}`;
  const isCurrent = state.plan?.address === address;
  const isOfTrack = state.plan?.address.startsWith(`plan?${new URLSearchParams(track)}&`);
  const answer = (!problem && isOfTrack && state.plan?.answer) || null;
  const edgeMm = givenMm ?? (isCurrent ? answer?.plan.lowest_contact_mm : null) ?? null;
  return { shown, values, problem, address, isCurrent, answer, givenMm, edgeMm };
}

/** @param {LiveState} state @returns {Want<LiveState>[]} */
export function wantedPlan(state) {
  const draft = openDraft(state);
  const plan = draft?.form === "lead" ? leadPlan(state, draft) : null;
  if (!plan || plan.problem) return [];
  const { address, shown } = plan;
  /** @type {Want<LiveState>["receive"]} */
  const receive = (next, { body, error }) => ({
    ...next,
    plan: { address, answer: error ? null : body },
  });
  return [{ name: "plan", address, version: shown.version, receive }];
}

/** With null, the lead follows the rule again. @type {LiveUpdate<[edgeMm: number | null]>} */
export function moveLead(state, edgeMm) {
  if (edgeMm === null) return typeInto(state, { follows: "the rule" });
  const edge = `${Number(clamp(edgeMm, -REACH_MM, REACH_MM).toFixed(3))}`;
  return typeInto(state, { edge, follows: "" });
}

/** @type {LiveUpdate<[byMm: number]>} */
export function stepLead(state, byMm) {
  const draft = openDraft(state);
  const plan = draft && leadPlan(state, draft);
  const fromMm = plan?.edgeMm ?? plan?.answer?.plan.lowest_contact_mm ?? -byMm;
  return moveLead(state, fromMm + byMm);
}

/** Moves the lead to this far from where its drag began. @type {LiveUpdate<[movedMm: number]>} */
export function dragLead(state, movedMm) {
  const draft = openDraft(state);
  const drag = state.panel?.drag;
  if (!draft || !drag) return state;
  const edgeMm = drag.fromMm + Math.round(movedMm / STEP_MM) * STEP_MM;
  const presentMm = leadPlan(state, draft)?.edgeMm ?? drag.fromMm;
  return Math.abs(edgeMm - presentMm) > STEP_MM / 2 ? moveLead(state, edgeMm) : state;
}

/** @type {LiveUpdate} */
export const endDrag = (state) => changePanel(state, { drag: null });

/** Returns the edit that the panel shows, or throws the cause. @param {LiveState} state @param {Draft} draft */
export function leadEdit(state, draft) {
  const plan = leadPlan(state, draft);
  if (plan?.problem) throw plan.problem;
  if (!plan || plan.edgeMm === null) throw new Error("not saved: give the lead a depth");
  const { kind } = draft.values;
  const { electrode, lead: lead_model } = plan.values;
  const placed = { electrode, lead_model, depth_mm: plan.edgeMm };
  // A lead that is saved again is corrected, so that Remove then leaves no earlier one.
  const base = draft.leads?.[kind] ?? null;
  const wasTriedAsOther = draft.tried && draft.tried.request.annotation.kind !== kind;
  const id = wasTriedAsOther ? null : (draft.tried?.request.annotation.id ?? draft.id);
  const annotation = { id, kind, ...base, ...placed };
  return { annotation, base, changed: Object.keys(placed) };
}
