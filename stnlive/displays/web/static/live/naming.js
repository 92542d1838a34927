// @ts-check
// The view of the form in which the team names a stretch, splits a region, or moves its ends.

import { isOffered } from "../shared/kinds.js";
import { button, html } from "../shared/dom.js";
import { signed } from "../shared/format.js";
import { act } from "../shared/store.js";
import { stretchAt } from "../shared/stretches.js";
import { KINDS } from "../shared/vocabulary.js";
import { typeInto } from "./drafts.js";
import { form, numberField, present, radios, saveButton, writeButton } from "./fields.js";
import { estimateOf, isPartOfRegion, offeredEnds, regionValues, stepEnd } from "./regions.js";
import { removeOpened } from "./saving.js";
import { listOf } from "./setup.js";
import { withSide } from "./view.js";

/** @import { Draft, Estimate, LiveState, RegionOrigin, Shown, Values } from "../shared/types.js" */

const LATE_CHANGE =
  "It follows the tip. A change of tissue shows only at its third site, and is then offered as an end.";

/** A field for one end, with buttons that move it by a site. @param {string} end @param {string} name @param {Values} values @param {string} [placeholder] */
function endField(end, name, values, placeholder) {
  return html(
    "div",
    { class: "one-end", "data-id": name },
    numberField(`${end}, mm`, name, values[name], { placeholder }),
    button("▲", act(stepEnd, name, true), { "aria-label": `${end} up` }),
    button("▼", act(stepEnd, name, false), { "aria-label": `${end} down` }),
  );
}

/** @param {Draft} draft @param {Shown} shown @param {string[]} names @param {Values} values */
function nameButtons({ base }, shown, names, values) {
  const buttons = names.map((region) =>
    writeButton(
      [html("bdi", {}, region), " ", html("small", {}, shown.team.side)],
      { region },
      {
        name: "region",
        "aria-pressed": region === values.region,
        disabled: present(values.part === "lower" && region === base?.region),
      },
    ),
  );
  return html("div", { class: "pairs" }, buttons);
}

/** @param {Draft} draft @param {Estimate} estimate @param {Values} values */
function drawOfferedEnds(draft, estimate, values) {
  const { topMm, bottomMm } = offeredEnds(draft, estimate);
  /** @param {string} words @param {string} name @param {number | undefined} depthMm */
  const offer = (words, name, depthMm) =>
    depthMm !== undefined &&
    button(`${words} the change at ${signed(depthMm)}`, act(typeInto, { [name]: `${depthMm}` }));
  const offers = [offer("Begin at", "depth_mm", topMm), offer("End at", "bottom_mm", bottomMm)];
  return (
    values.part !== "lower" &&
    offers.some(Boolean) &&
    html("div", { class: "pairs", "data-id": "offers" }, offers)
  );
}

/** @param {LiveState} state @param {Draft} draft @param {Shown} shown */
export function drawRegionForm(state, draft, shown) {
  const { base } = draft;
  const { siteMm, splitMm } = /** @type {RegionOrigin} */ (draft.region);
  const estimate = /** @type {Estimate} */ (estimateOf(state, draft));
  const values = regionValues(draft);
  const list =
    state.options && isOffered(KINDS.region, estimate.target)
      ? listOf(estimate.target, state.options)
      : null;
  const names = [...new Set([...(list?.regions ?? []), ...(base?.region ? [base.region] : [])])];
  const noList = `There is no list of names for this target. Add one to the settings, as [targets.${estimate.target}].`;
  const stretch = stretchAt(estimate, siteMm);
  const isWhole = base !== null && values.part !== "lower";
  const effect = isPartOfRegion(draft)
    ? `Another name splits it, and the rest stays ${base?.region}.`
    : "Another name renames all of it.";
  const children = [
    html(
      "p",
      { "data-id": "site" },
      html("b", {}, html("bdi", {}, estimate.electrode), `, at ${signed(siteMm)} mm. `),
      `Stretch ${stretch + 1}: ${estimate.stretch_texts[stretch] ?? ""}`,
    ),
    splitMm !== null &&
      radios(
        "Part",
        "part",
        [
          ["all", `All of the ${base?.region}`],
          ["lower", `Split at ${signed(splitMm)}`],
        ],
        values.part,
      ),
    base && html("p", { class: "hint", "data-id": "effect" }, effect),
    names.length
      ? nameButtons(draft, shown, names, values)
      : html("p", { class: "caution" }, noList),
    endField("Top", "depth_mm", values),
    endField("Lower end", "bottom_mm", values, "open"),
    drawOfferedEnds(draft, estimate, values),
    !isWhole && !values.bottom_mm && html("p", { class: "hint" }, LATE_CHANGE),
    isWhole &&
      html(
        "div",
        { class: "pairs", "data-id": "save" },
        saveButton(shown),
        button(withSide("Remove", shown), act(removeOpened), { "data-writes": "" }),
      ),
  ];
  return form(state, draft, children, { savesOnEnter: isWhole });
}
