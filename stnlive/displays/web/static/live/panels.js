// @ts-check
// What the open panel shows.

import { drawCloseUp } from "../shared/closeup.js";
import { drawCase, drawClosing, drawPlanForm } from "./case.js";
import { drawComparison } from "./compare.js";
import { drawDepthForm } from "./depth.js";
import { titleOf } from "./drafts.js";
import { drawAnnotationForm, drawTrackQuestion } from "./forms.js";
import { drawList } from "./list.js";
import { drawSoundPanel } from "./listening.js";
import { drawRegionForm } from "./naming.js";
import { drawPlanner } from "./planner.js";
import { recordedSide } from "./saving.js";
import { drawNextTargetForm, drawTargetForm } from "./target.js";
import { openDraft, trajectoryOf } from "./view.js";

/** @import { Draft, LiveState, PanelContent, View } from "../shared/types.js" */

/** @param {LiveState} state @param {Draft} draft @returns {PanelContent | null} */
function drawForm(state, draft) {
  const { form } = draft;
  const name = titleOf(draft);
  if (form === "next-target") return { title: name, body: drawNextTargetForm(state, draft) };
  if (form === "depth")
    return { title: name + recordedSide(state), body: drawDepthForm(state, draft) };
  // After a reload the draft is there before its trajectory is.
  const shown = trajectoryOf(state, draft.origin);
  if (!shown) return null;
  const title = `${name}, ${shown.team.side_and_name}`;
  switch (form) {
    case "annotation":
      return { title, body: drawAnnotationForm(state, draft, shown) };
    case "track":
      return { title, body: drawTrackQuestion(draft, shown) };
    case "region":
      return { title, body: drawRegionForm(state, draft, shown) };
    case "setup":
      return { title, body: drawCase(state, draft, shown) };
    case "plan":
      return { title, body: drawPlanForm(state, draft, shown) };
    case "target":
      return { title, body: drawTargetForm(state, draft, shown) };
    case "closing":
      return {
        title: `Close case ${state.service.caseNumber ?? ""}?`,
        body: drawClosing(state, draft, shown),
      };
    case "lead": {
      const planner = drawPlanner(state, draft);
      return planner && { title, ...planner };
    }
  }
}

/** @param {LiveState} state @param {View} view @returns {PanelContent | null} */
export function drawPanel(state, view) {
  const draft = openDraft(state);
  if (draft) return drawForm(state, draft);
  const name = state.panel?.name;
  if (name === "sound") return { title: "Sound", body: drawSoundPanel(state.sound, view) };
  const { shown } = view;
  if (!shown) return null;
  if (name === "list")
    return { title: `Annotations, ${shown.team.side_and_name}`, body: drawList(state, shown) };
  return name === "compare" ? drawComparison(state.service, shown) : drawCloseUp(state, view);
}
