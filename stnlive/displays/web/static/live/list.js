// @ts-check
// The view of all annotations of a trajectory, each of which can be corrected or removed.

import { button, html } from "../shared/dom.js";
import { withMinus } from "../shared/format.js";
import { isOffered, needsNoForm } from "../shared/kinds.js";
import { act } from "../shared/store.js";
import { KINDS } from "../shared/vocabulary.js";
import { beginAnnotation } from "./annotating.js";
import { correct, mayWrite } from "./choosing.js";
import { withdraw } from "./saving.js";
import { originOf, withSide } from "./view.js";

/** @import { AnnotationText, Kind, LiveState, Origin, Shown } from "../shared/types.js" */

/** Whether the list adds this kind: its button would allow no typed depth, or it has no button. @param {Kind} kind */
function isAddedHere(kind) {
  const hasSpecialControls = ["phase", "lead", "range"].includes(kind.depth);
  return !hasSpecialControls && (needsNoForm(kind) || !kind.key);
}

/** @param {Shown} shown @param {AnnotationText} text @param {Origin | null} origin Null for a viewer who may not write. */
function drawEntry(shown, { annotation, track, depth, kind, detail }, origin) {
  const buttons = origin && [
    button("Correct", act(correct, annotation)),
    button(withSide("Remove", shown), act(withdraw, origin, annotation), { "data-writes": "" }),
  ];
  return html(
    "li",
    { "data-id": annotation.id },
    html("b", {}, withMinus(depth), " ", kind),
    html("bdi", { class: "hint" }, track),
    detail && html("p", {}, withMinus(detail)),
    annotation.text && html("p", { class: "free", dir: "auto" }, annotation.text),
    buttons && html("div", { class: "pairs" }, buttons),
  );
}

/** @param {LiveState} state @param {Shown} shown */
export function drawList(state, shown) {
  const origin = mayWrite(state) ? originOf(state) : null;
  const entries = shown.team.annotations.map((text) => drawEntry(shown, text, origin));
  const added = Object.values(KINDS).filter(
    (kind) => isAddedHere(kind) && isOffered(kind, shown.estimates[0].target),
  );
  const adders =
    origin &&
    added.map(({ name, title }) => button(`+ ${title}`, act(beginAnnotation, name, origin)));
  return html(
    "div",
    {},
    html(
      "ul",
      { class: "annotations" },
      entries.length ? entries : html("li", {}, "None yet on this trajectory."),
    ),
    adders && html("div", { class: "pairs" }, adders),
  );
}
