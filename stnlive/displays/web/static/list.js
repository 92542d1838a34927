// @ts-check
// All annotations of a trajectory, each of which can be corrected or removed.

import { button, html, paint } from "./dom.js";
import { withMinus } from "./format.js";
import { openForm, presentPlace } from "./forms.js";
import { attempt, describe, openPanel } from "./panel.js";
import { KINDS } from "./vocabulary.js";
import { withdraw } from "./writer.js";

/** @import { AnnotationText, Options, Shown, View } from "./types.js" */

const ADDED_AT_ANY_DEPTH = ["stn_entry", "dlor_exit", "stn_exit", "no_stn", "exclude"];

/** @param {View} view @param {Shown} shown @param {Options} options @param {AnnotationText} text */
function drawEntry(view, shown, options, { annotation, track, depth, kind, detail }) {
  const remove = () =>
    attempt(async () => {
      await withdraw(shown, annotation);
      return `Removed: ${describe(annotation)}`;
    });
  return html(
    "li",
    {},
    html("b", {}, withMinus(depth), " ", kind),
    html("bdi", { class: "hint" }, track),
    detail && html("p", {}, withMinus(detail)),
    annotation.text && html("p", { class: "free", dir: "auto" }, annotation.text),
    options.may_write &&
      html("div", { class: "pairs" }, button("Correct", () => openForm(view, shown, options, annotation)), button("Remove", remove)),
  );
}

/** @param {View} opened @param {Options} options */
export function openList(opened, options) {
  let latest = opened;
  const list = html("ul", { class: "annotations" });
  const adders = ADDED_AT_ANY_DEPTH.map((kind) =>
    button(`+ ${KINDS[kind]}`, () => latest.shown && openForm(latest, latest.shown, options, { kind, ...presentPlace(latest, latest.shown) })),
  );
  /** @param {View} view */
  const refresh = (view) => {
    const { shown } = (latest = view);
    if (!shown) return;
    const texts = shown.team.annotations;
    paint(list, [shown.descent, JSON.stringify(texts)], () =>
      texts.length ? texts.map((text) => drawEntry(view, shown, options, text)) : html("li", {}, "None yet on this trajectory."),
    );
  };
  const body = html("div", {}, list, options.may_write && html("div", { class: "pairs" }, adders));
  openPanel(opened, { title: "Annotations", body, refresh });
}
