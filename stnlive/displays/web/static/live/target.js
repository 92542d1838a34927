// @ts-check
// The views of the nucleus that a trajectory aims at: for the next one, or to correct the one on show.

import { button, html } from "../shared/dom.js";
import { act } from "../shared/store.js";
import { AIMS, DEFAULT_TARGET } from "../shared/vocabulary.js";
import { beginNextTarget } from "./choosing.js";
import { form, radios, saveButton, writeButton } from "./fields.js";
import { nextTarget } from "./saving.js";
import { targetTitle } from "./setup.js";

/** @import { Draft, LiveState, Shown, View } from "../shared/types.js" */

/** @param {LiveState} state @param {string} chosen */
function drawChoices({ options }, chosen) {
  const names = new Set([...Object.keys(AIMS), ...Object.keys(options?.targets ?? {}), chosen]);
  return radios(
    "Target",
    "target",
    [...names].map((name) => [name, targetTitle(name, options)]),
    chosen,
  );
}

/** @param {LiveState} state @param {Draft} draft */
export function drawNextTargetForm(state, draft) {
  const defaultTitle = targetTitle(
    state.service.now?.usual_target ?? DEFAULT_TARGET,
    state.options,
  );
  const hint = `Later trajectories of its case keep it. After that, a new case aims at the ${defaultTitle} again.`;
  return form(state, draft, [
    drawChoices(state, nextTarget(state, draft)),
    html("p", { class: "hint" }, hint),
    writeButton("Set for the next trajectory", {}, { class: "primary" }),
  ]);
}

/** @param {LiveState} state @param {Draft} draft @param {Shown} shown */
export const drawTargetForm = (state, draft, shown) =>
  form(state, draft, [
    drawChoices(state, draft.values.target ?? shown.estimates[0].target),
    html("p", { class: "hint" }, "Its signal is analysed again at once, and nothing is lost."),
    saveButton(shown),
  ]);

/** What the next trajectory will aim at, while that is chosen or no case is on show. @param {LiveState} state @param {View} view */
export function drawNextTarget({ options }, { now, shown }) {
  const isBetweenCases = !shown || now?.case?.standing === "unconfirmed";
  const target = now?.next_target ?? (isBetweenCases ? now?.usual_target : null);
  if (!target) return null;
  return [
    html(
      "p",
      {},
      "The next trajectory aims at the ",
      html("b", {}, targetTitle(target, options)),
      ".",
    ),
    options?.may_write && button("Next target…", act(beginNextTarget)),
  ];
}
