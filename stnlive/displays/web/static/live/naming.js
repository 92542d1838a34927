// @ts-check
// The panel in which the team names a stretch, and moves the ends of a region.

import { button, html } from "../shared/dom.js";
import { signed } from "../shared/format.js";
import { newId } from "../shared/memory.js";
import { attempt } from "../shared/notice.js";
import { closePanel, openPanel } from "../shared/panel.js";
import { chooseTrack } from "../shared/selection.js";
import { stretchAt } from "../shared/stretches.js";
import { form, numberField } from "./fields.js";
import { presentPosition } from "./forms.js";
import { parseNumber } from "./numbers.js";
import { save, withdraw, withSide } from "./saving.js";
import { listOf } from "./target.js";

/** @import { Annotation, Estimate, Options, Shown, View } from "../shared/types.js" */

/** The team's region at a depth, or else a new one that covers what is unnamed of its stretch. @param {Estimate} estimate @param {number} depthMm @returns {Annotation} */
function regionAt(estimate, depthMm) {
  const { electrode, regions, stretches, changes, annotations } = estimate;
  const named = regions.find(
    ({ top_mm, bottom_mm, end }) => depthMm <= top_mm && (depthMm > bottom_mm || end === "open"),
  );
  const stored = annotations.find(({ id }) => id === named?.annotation_id);
  if (stored) return stored;
  const stretchIndex = stretchAt(estimate, depthMm);
  const endsAbove = regions.map(({ bottom_mm }) => bottom_mm).filter((mm) => mm >= depthMm);
  const topsBelow = regions.map(({ top_mm }) => top_mm).filter((mm) => mm < depthMm);
  const bottomMm = Math.max(changes[stretchIndex]?.depth_mm ?? -Infinity, ...topsBelow);
  return {
    kind: "region",
    electrode,
    depth_mm: Math.min(stretches[stretchIndex].top_mm, ...endsAbove),
    bottom_mm: Number.isFinite(bottomMm) ? bottomMm : null,
  };
}

/**
 * A field for one end, with buttons that move it by a site.
 * @param {string} title @param {string} name @param {number | null} depthMm
 * @param {() => number[]} sitesMm The track's present depths, from the top down.
 * @param {number} [impliedMm] Where the end lies while the field is empty.
 */
function endField(title, name, depthMm, sitesMm, impliedMm) {
  const field = numberField(title, name, depthMm);
  const input = /** @type {HTMLInputElement} */ (field.querySelector("input"));
  if (impliedMm !== undefined) input.placeholder = "with its stretch";
  /** @param {boolean} isUp */
  const step = (isUp) => {
    const typedMm = Number.parseFloat(input.value.replace("−", "-").replace(",", "."));
    const fromMm = Number.isFinite(typedMm) ? typedMm : (impliedMm ?? depthMm ?? 0);
    const nextMm = isUp
      ? sitesMm().findLast((mm) => mm > fromMm)
      : sitesMm().find((mm) => mm < fromMm);
    input.value = `${nextMm ?? fromMm}`;
    input.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const end = title.split(",")[0];
  const steps = [
    button("▲", () => step(true), { "aria-label": `${end} up` }),
    button("▼", () => step(false), { "aria-label": `${end} down` }),
  ];
  return html("div", { class: "one-end" }, field, steps);
}

/** @param {Shown} shown @param {string[]} names @param {unknown} present */
function nameButtons(shown, names, present) {
  const buttons = names.map((name) =>
    html(
      "button",
      { name: "region", value: name, "aria-pressed": name === present, "data-writes": "" },
      html("bdi", {}, name),
      " ",
      html("small", {}, shown.team.side),
    ),
  );
  return html("div", { class: "pairs" }, buttons);
}

/**
 * @param {View} view @param {Shown} shown @param {Options} options
 * @param {Annotation} region With an id, the one to correct.
 */
export function openRegion(view, shown, options, region) {
  const trackIndex = shown.estimates.findIndex(({ electrode }) => electrode === region.electrode);
  let estimate = shown.estimates[trackIndex];
  const base = region.id ? region : null;
  const draft = base ?? { ...region, id: newId() };
  const present = typeof region.region === "string" ? [region.region] : [];
  const names = [...new Set([...(listOf(estimate.target, options)?.regions ?? []), ...present])];
  const topMm = region.depth_mm ?? 0;
  const bottomMm = region.open_end ? null : (region.bottom_mm ?? null);
  const sitesMm = () => estimate.sites.map((site) => site.depth_mm);
  const drawn = estimate.regions.findLast(({ annotation_id }) => annotation_id === region.id);
  const impliedMm = drawn?.bottom_mm ?? sitesMm().at(-1);
  const stretch = stretchAt(estimate, (topMm + (bottomMm ?? impliedMm ?? topMm)) / 2);

  /** @param {Record<string, string>} values */
  async function submit(values) {
    const depth_mm = parseNumber(values.depth_mm, "mm");
    const bottom_mm = parseNumber(values.bottom_mm, "mm");
    if (depth_mm === null) throw new Error("not saved: give the region's top");
    const ends = { depth_mm, bottom_mm, open_end: bottom_mm === null };
    return save(shown, { ...draft, ...ends, region: values.region ?? region.region }, base);
  }

  const remove = () => {
    closePanel();
    attempt(() => withdraw(shown, draft));
  };
  const noList = `There is no list of names for this target. Add one to the settings, as [targets.${estimate.target}].`;
  const body = form(
    [
      // The first button is the one that Enter presses, which must not make up a name.
      html("button", { hidden: "", ...(base ? {} : { disabled: "" }) }),
      html(
        "p",
        {},
        html("b", {}, html("bdi", {}, estimate.electrode), `, from ${signed(topMm)} mm. `),
        `Stretch ${stretch + 1}: ${estimate.stretch_texts[stretch]}`,
      ),
      names.length
        ? nameButtons(shown, names, region.region)
        : html("p", { class: "caution" }, noList),
      endField("Top, mm", "depth_mm", topMm, sitesMm),
      endField("Lower end, mm", "bottom_mm", bottomMm, sitesMm, impliedMm),
      base &&
        html(
          "div",
          { class: "pairs" },
          html("button", { class: "primary", "data-writes": "" }, withSide("Save", shown)),
          button(withSide("Remove", shown), remove, { "data-writes": "" }),
        ),
    ],
    submit,
  );
  body.addEventListener("input", () => body.toggleAttribute("data-typed", true));
  /** @param {View} next */
  const refresh = (next) => {
    estimate = next.shown?.estimates[trackIndex] ?? estimate;
    // The names must never seem to be those of another track, or of another target.
    const isOtherTrack = next !== view && next.chosen !== undefined && next.chosen !== trackIndex;
    if (isOtherTrack || estimate.target !== shown.estimates[trackIndex].target) closePanel();
  };
  chooseTrack(trackIndex);
  openPanel(view, { title: "Name a stretch", body, refresh });
}

/**
 * Opens the panel for the stretch at a depth of one track.
 * @param {View} view @param {Shown} shown @param {Options} options @param {number} trackIndex @param {number} depthMm
 */
export function nameStretch(view, shown, options, trackIndex, depthMm) {
  const estimate = shown.estimates[trackIndex];
  if (estimate.stretches.length)
    return openRegion(view, shown, options, regionAt(estimate, depthMm));
  const body = html(
    "div",
    {},
    html("p", { class: "caution" }, "This track has no usable site yet."),
  );
  openPanel(view, { title: "Name a stretch", body });
}

/** The same for the chosen site, or else the present one. @param {View} view @param {Shown} shown @param {Options} options */
export function namePresentStretch(view, shown, options) {
  const { electrode, depth_mm } = presentPosition(view, shown);
  const open = (/** @type {number} */ trackIndex) =>
    nameStretch(view, shown, options, trackIndex, depth_mm ?? 0);
  const known = shown.estimates.findIndex((estimate) => estimate.electrode === electrode);
  if (known >= 0) return open(known);
  const tracks = shown.estimates.map((estimate, trackIndex) =>
    button(html("bdi", {}, estimate.electrode), () => open(trackIndex), {
      "data-key": trackIndex + 1,
      "data-writes": "",
    }),
  );
  const children = [html("p", {}, "Which track?"), html("div", { class: "pairs" }, tracks)];
  openPanel(view, { title: "Name a stretch", body: html("form", {}, children) });
}
