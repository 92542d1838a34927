// @ts-check
// The draft of an annotation that has a plain form, and the edit that it makes.

import { kindOf } from "../shared/kinds.js";
import { openForm } from "./drafts.js";
import { parseNumber } from "./numbers.js";
import { electrodeOf } from "./view.js";

/** @import { Annotation, Draft, LiveUpdate, Origin, Shown, Values } from "../shared/types.js" */

/** A new annotation at an origin. Its electrode is undefined if the user must still choose one. @param {string} name @param {Origin} origin @returns {Annotation} */
export function annotationAt(name, { electrode, depthMm, siteIndex }) {
  const kind = kindOf(name);
  const isOfAllByDefault = kind.needs_text || kind.scope === "all_tracks";
  return {
    kind: name,
    electrode: electrode ?? (isOfAllByDefault ? null : undefined),
    depth_mm: depthMm,
    // A depth may have been visited twice, and only one visit is meant.
    ...(kind.depth === "sites" && { sites: [siteIndex] }),
  };
}

/** @type {LiveUpdate<[kind: string, origin: Origin]>} */
export const beginAnnotation = (state, kind, origin) =>
  openForm(state, kind, { form: "annotation", origin, annotation: annotationAt(kind, origin) });

/** @type {LiveUpdate<[stored: Annotation, origin: Origin]>} */
export const beginCorrection = (state, stored, origin) =>
  openForm(state, `correction ${stored.id}`, {
    form: "annotation",
    origin: { ...origin, selection: null },
    annotation: stored,
    base: stored,
  });

/** The fields as the form shows them. @param {Draft} draft @param {Shown} shown @returns {Values} */
export function annotationValues({ annotation, base, values }, shown) {
  const names = ["depth_mm", "text", ...kindOf(annotation.kind).fields.map(({ name }) => name)];
  const first = Object.fromEntries(names.map((name) => [name, `${annotation[name] ?? ""}`]));
  if ("body_side" in first && !base && !shown.team.disputed) {
    // Each STN serves the other side of the body.
    first.body_side = { left: "right", right: "left" }[shown.setup?.side ?? ""] ?? "";
  }
  return { ...first, ...values };
}

/** Returns the annotation that the form shows, or throws the cause. @param {Draft} draft @param {Shown} shown @returns {Annotation} */
export function filledAnnotation(draft, shown) {
  const electrode = electrodeOf(draft);
  if (electrode === undefined)
    throw new Error("not saved. Which track? Choose one, and save again");
  const values = annotationValues(draft, shown);
  const typed = kindOf(draft.annotation.kind).fields.map(({ name, unit }) => [
    name,
    unit === null ? values[name] || null : parseNumber(values[name], unit),
  ]);
  const depth_mm = parseNumber(values.depth_mm, "mm");
  const isAtFirstDepth = depth_mm === (draft.annotation.depth_mm ?? null);
  return {
    id: draft.id,
    ...draft.annotation,
    ...Object.fromEntries(typed),
    electrode: electrode || null,
    // The service would take an empty depth for the tip's, wherever that is by then.
    depth_mm: depth_mm ?? draft.annotation.depth_mm ?? null,
    text: values.text,
    ...(!isAtFirstDepth && depth_mm !== null && { sites: [] }),
  };
}

/** The tracks that an annotation of a kind can be of. The empty value stands for all. @param {Shown} shown @param {string} kind @returns {[value: string, label: string][]} */
export function trackChoices({ estimates }, kind) {
  /** @type {[string, string][]} */
  const single = estimates.map(({ electrode }) => [electrode, electrode]);
  return kindOf(kind).scope === "one_or_all_tracks" ? [...single, ["", "All"]] : single;
}
