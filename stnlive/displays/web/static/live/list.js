// @ts-check
// All annotations of a trajectory, each of which can be corrected or removed.

import { button, html, paint } from "../shared/dom.js";
import { withMinus } from "../shared/format.js";
import { isOffered, kindOf, needsNoForm } from "../shared/kinds.js";
import { attempt } from "../shared/notice.js";
import { openPanel } from "../shared/panel.js";
import { KINDS } from "../shared/vocabulary.js";
import { openForm, presentPosition } from "./forms.js";
import { openRegion } from "./naming.js";
import { withdraw, withSide } from "./saving.js";

/** @import { Annotation, AnnotationText, Kind, Options, Shown, View } from "../shared/types.js" */

/** Whether the list adds this kind: its button would allow no typed depth, or it has no button. @param {Kind} kind */
function isAddedHere(kind) {
  const hasSpecialControls = ["phase", "lead", "range"].includes(kind.depth);
  return !hasSpecialControls && (needsNoForm(kind) || !kind.key);
}

/** @param {Shown} shown @param {AnnotationText} text @param {((annotation: Annotation) => void) | null} correct */
function drawEntry(shown, { annotation, track, depth, kind, detail }, correct) {
  const remove = () => attempt(() => withdraw(shown, annotation));
  return html(
    "li",
    {},
    html("b", {}, withMinus(depth), " ", kind),
    html("bdi", { class: "hint" }, track),
    detail && html("p", {}, withMinus(detail)),
    annotation.text && html("p", { class: "free", dir: "auto" }, annotation.text),
    correct &&
      html(
        "div",
        { class: "pairs" },
        button("Correct", () => correct(annotation)),
        button(withSide("Remove", shown), remove, { "data-writes": "" }),
      ),
  );
}

/** @param {View} opened @param {Options} options */
export function openList(opened, options) {
  let latest = opened;
  const list = html("ul", { class: "annotations" });
  /** @param {Annotation} annotation */
  const edit = (annotation) => {
    const open = kindOf(annotation.kind).depth === "range" ? openRegion : openForm;
    if (latest.shown) open(latest, latest.shown, options, annotation);
  };
  const target = opened.shown?.estimates[0].target ?? "";
  const added = Object.values(KINDS).filter((kind) => isAddedHere(kind) && isOffered(kind, target));
  const adders = added.map(({ name, title }) =>
    button(
      `+ ${title}`,
      () => latest.shown && edit({ kind: name, ...presentPosition(latest, latest.shown) }),
    ),
  );
  /** @param {View} view */
  const refresh = (view) => {
    const { shown } = (latest = view);
    if (!shown) return;
    const texts = shown.team.annotations;
    paint(list, [JSON.stringify(texts)], () =>
      texts.length
        ? texts.map((text) => drawEntry(shown, text, options.may_write ? edit : null))
        : html("li", {}, "None yet on this trajectory."),
    );
  };
  const body = html("div", {}, list, options.may_write && html("div", { class: "pairs" }, adders));
  openPanel(opened, {
    title: "Annotations",
    body,
    refresh,
    reopen: (view) => openList(view, options),
  });
}
