// @ts-check
// What the page asks of the table of annotation kinds.

import { hasBorders, teamNamesRegions } from "./aims.js";
import { KINDS } from "./vocabulary.js";

/** @import { Annotation, Kind } from "./types.js" */

/** @type {Omit<Kind, "name" | "title">} */
const OF_A_LATER_RELEASE = {
  fields: [],
  scope: "one_track",
  depth: "none",
  acts_at_macro: false,
  needs_text: false,
  supersedes: [],
  offered_with: "any_target",
  key: "",
  button: "",
  letter: "",
};

/** The kind with this name. One that a later release added is only listed. @param {string} name @returns {Kind} */
export const kindOf = (name) =>
  Object.hasOwn(KINDS, name) ? KINDS[name] : { ...OF_A_LATER_RELEASE, name, title: name };

/** The depth at which an annotation is drawn, if that is known. @param {Annotation} annotation */
export const actingDepthMm = ({ kind, depth_mm, macro_depth_mm }) =>
  kindOf(kind).acts_at_macro ? macro_depth_mm : depth_mm;

/** Whether there is nothing to type for it, so that one tap can save it. @param {Kind} kind */
export const needsNoForm = (kind) => kind.fields.length === 0 && !kind.needs_text;

/** Whether the page offers a kind on the way to this target. @param {Kind} kind @param {string} target */
export function isOffered({ offered_with }, target) {
  if (offered_with === "borders") return hasBorders(target);
  if (offered_with === "team_regions") return teamNamesRegions(target);
  return true;
}
