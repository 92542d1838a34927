// @ts-check
// The drafts of a trajectory's setup, plan and target, and the edits that they make.

import { HOLES } from "./holes.js";
import { parseNumber } from "./numbers.js";

/** @import { Draft, FormName, Options, Setup, Shown, TrajectoryPlan, Values } from "../shared/types.js" */

/** @type {Setup} */
const NOT_SET = { side: null, ben_gun: null, anaesthesia: null, holes: {}, macro_offset_mm: null };
/** The longest name of a target that is an abbreviation. */
const ABBREVIATION_LENGTH = 3;
/** The forms that change a trajectory's setup. @type {FormName[]} */
export const SETUP_FORMS = ["setup", "plan", "target"];
export const POINTS = /** @type {const} */ (["target", "entry"]);
export const AXES = ["x", "y", "z"];
/** The choice of space that removes a plan. */
export const NO_PLAN = "none";

/** A target's list of regions and its rule for the lead, if it has them. @param {string} name @param {Options} options */
export function listOf(name, { targets }) {
  if (Object.hasOwn(targets, name)) return targets[name];
  return Object.values(targets).find(({ aliases }) => aliases.includes(name));
}

/** As `target_title` in settings/targets.py. @param {string} name @param {Options | null} options */
export function targetTitle(name, options) {
  const list = options && listOf(name, options);
  if (!list) return name.toUpperCase();
  if (!list.aliases.includes(name)) return list.title;
  const region = list.regions.find((other) => other.toLowerCase() === name);
  const word = name.length > ABBREVIATION_LENGTH ? name[0].toUpperCase() + name.slice(1) : null;
  return region ?? word ?? name.toUpperCase();
}

/** The setup that a draft changes. Until its first touch, that is the present one. @param {Draft} draft @param {Shown} shown */
export const baseSetup = (draft, shown) => (draft.isTyped ? draft.setup : shown.setup) ?? NOT_SET;

/** The fields as the form shows them. @param {Draft} draft @param {Shown} shown @returns {Values} */
export function setupValues(draft, shown) {
  const base = baseSetup(draft, shown);
  /** @type {Values} */
  const values = {
    side: base.side ?? "",
    ben_gun: base.ben_gun ?? "",
    anaesthesia: base.anaesthesia ?? "",
    macro_offset_mm: `${base.macro_offset_mm ?? ""}`,
    ...draft.values,
  };
  shown.estimates.forEach(({ electrode }, trackIndex) => {
    const hole = values[`hole${trackIndex}`] ?? base.holes[electrode];
    values[`hole${trackIndex}`] = HOLES[values.ben_gun || "+"].includes(hole) ? hole : "";
  });
  return values;
}

/** The setup that the form shows, but for its macro offset, which may be half typed. @param {Draft} draft @param {Shown} shown @returns {Setup} */
export function chosenSetup(draft, shown) {
  const values = setupValues(draft, shown);
  const holes = shown.estimates.map(({ electrode }, trackIndex) => [
    electrode,
    values[`hole${trackIndex}`],
  ]);
  return {
    ...baseSetup(draft, shown),
    side: values.side || null,
    ben_gun: values.ben_gun || null,
    anaesthesia: values.anaesthesia || null,
    holes: Object.fromEntries(holes.filter(([, hole]) => hole)),
  };
}

/** The plan's fields as the form shows them. No space is chosen for the user. @param {Draft} draft @param {Shown} shown @returns {Values} */
export function planValues(draft, shown) {
  const { plan } = baseSetup(draft, shown);
  const stored = POINTS.flatMap((point) =>
    AXES.map((axis, index) => [`${point}_${axis}`, `${plan?.[`${point}_mm`][index] ?? ""}`]),
  );
  return { space: plan?.space ?? "", ...Object.fromEntries(stored), ...draft.values };
}

/** Returns the plan that the form shows, or throws the cause. @param {Values} values @returns {TrajectoryPlan | null} */
function typedPlan(values) {
  if (values.space === NO_PLAN) return null;
  if (!values.space) throw new Error("not saved: choose what the coordinates are measured from");
  const [target_mm, entry_mm] = POINTS.map((point) =>
    AXES.map((axis) => {
      const mm = parseNumber(values[`${point}_${axis}`], "mm");
      if (mm === null) throw new Error(`not saved: give the ${point}'s ${axis}`);
      return mm;
    }),
  );
  return { space: values.space, target_mm, entry_mm };
}

/** Returns the edit that the form shows, or throws the cause. @param {Draft} draft @param {Shown} shown */
export function setupEdit(draft, shown) {
  const base = baseSetup(draft, shown);
  if (draft.form === "target") {
    return { type: "set_up", setup: { ...base, target: draft.values.target }, base };
  }
  if (draft.form === "plan") {
    return { type: "set_up", setup: { ...base, plan: typedPlan(planValues(draft, shown)) }, base };
  }
  const macro_offset_mm = parseNumber(setupValues(draft, shown).macro_offset_mm, "mm");
  return { type: "set_up", setup: { ...chosenSetup(draft, shown), macro_offset_mm }, base };
}
