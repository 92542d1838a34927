// @ts-check
// The choice of the nucleus that a trajectory aims at: for the next one, or to correct the one on show.

import { button, html } from "../shared/dom.js";
import { openPanel } from "../shared/panel.js";
import { AIMS, DEFAULT_TARGET } from "../shared/vocabulary.js";
import { form, radios } from "./fields.js";
import { submitEdit, withSide } from "./saving.js";
import { post } from "./writer.js";

/** @import { Choice } from "./fields.js" */
/** @import { Options, Shown, View } from "../shared/types.js" */

/** A target's list of regions and its rule for the lead, if it has them. @param {string} name @param {Options} options */
export function listOf(name, { targets }) {
  if (Object.hasOwn(targets, name)) return targets[name];
  return Object.values(targets).find(({ aliases }) => aliases.includes(name));
}

/** @param {string} name @param {Options | null} options */
export const titleOf = (name, options) =>
  options && Object.hasOwn(options.targets, name)
    ? options.targets[name].title
    : name.toUpperCase();

/** @param {Options} options @param {string} present */
function choices(options, present) {
  const names = new Set([...Object.keys(AIMS), ...Object.keys(options.targets), present]);
  const listed = [...names].map((name) => /** @type {Choice} */ ([name, titleOf(name, options)]));
  return radios("Target", "target", listed, present);
}

/** @param {View} view @param {Options} options */
export function openNextTarget(view, options) {
  const defaultTarget = view.now?.usual_target ?? DEFAULT_TARGET;
  const present = view.now?.next_target ?? view.shown?.estimates[0].target ?? defaultTarget;
  const children = [
    choices(options, present),
    html(
      "p",
      { class: "hint" },
      `Later trajectories of its case keep it. After that, a new case aims at the ${titleOf(defaultTarget, options)} again.`,
    ),
    html("button", { class: "primary", "data-writes": "" }, "Set for the next trajectory"),
  ];
  const body = form(
    children,
    async ({ target }) => (await post({ type: "set_target", target })).text,
  );
  openPanel(view, { title: "Next target", body, ofNoTrajectory: true });
}

/** @param {View} view @param {Shown} shown @param {Options} options */
function openCorrection(view, shown, options) {
  const children = [
    choices(options, shown.estimates[0].target),
    html("p", { class: "hint" }, "Its signal is analysed again at once, and nothing is lost."),
    html("button", { class: "primary", "data-writes": "" }, withSide("Save", shown)),
  ];
  const body = form(children, ({ target }) =>
    submitEdit(shown, {
      type: "set_up",
      setup: { ...shown.setup, target },
      base: shown.setup ?? {},
    }),
  );
  openPanel(view, { title: "Correct the target", body });
}

/** @param {() => View} latest @param {Shown} shown @param {Options} options */
export function drawTargetButtons(latest, shown, options) {
  const title = titleOf(shown.estimates[0].target, options);
  return html(
    "div",
    { class: "pairs" },
    button(`Correct the target, ${title}…`, () =>
      openCorrection(latest(), latest().shown ?? shown, options),
    ),
    button("Next target…", () => openNextTarget(latest(), options)),
  );
}

/** What the next trajectory will aim at, while that is chosen or no case is on show. @param {() => View} latest @param {Options | null} options */
export function drawNextTarget(latest, options) {
  const { now, shown } = latest();
  const isBetweenCases = !shown || now?.case?.standing === "unconfirmed";
  const target = now?.next_target ?? (isBetweenCases ? now?.usual_target : null);
  if (!target) return null;
  return [
    html("p", {}, "The next trajectory aims at the ", html("b", {}, titleOf(target, options)), "."),
    options?.may_write && button("Next target…", () => openNextTarget(latest(), options)),
  ];
}
