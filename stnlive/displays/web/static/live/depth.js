// @ts-check
// The view of the depth as the team types it, on a rig whose drive reports none.

import { html } from "../shared/dom.js";
import { signed } from "../shared/format.js";
import { form, numberField, writeButton } from "./fields.js";
import { recordedSide } from "./saving.js";

/** @import { Draft, LiveState } from "../shared/types.js" */

const STEPS_MM = [1, 0.5, 0.2, 0.1];

/** @param {LiveState} state @param {Draft} draft */
export function drawDepthForm(state, draft) {
  const lastMm = draft.drive?.lastMm ?? null;
  const advice = draft.drive?.hasEnded
    ? "Nothing is being recorded. Move the drive, then give its depth."
    : "Ending the site…";
  const steps =
    lastMm !== null &&
    STEPS_MM.map((mm) => writeButton(signed(lastMm - mm), { depth_mm: (lastMm - mm).toFixed(3) }));
  return form(state, draft, [
    html("p", {}, advice),
    numberField("Depth, mm above the target", "depth_mm", draft.values.depth_mm ?? "", {
      "data-first": "",
    }),
    writeButton(`Record${recordedSide(state)}`, {}, { class: "primary" }),
    steps && html("div", { class: "steps" }, steps),
  ]);
}
