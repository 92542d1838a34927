// @ts-check
// The case's panel: a trajectory's setup, the report, and closing the case.

import { button, html, paint } from "../shared/dom.js";
import { keep, newId } from "../shared/memory.js";
import { sentence } from "../shared/notice.js";
import { closePanel, openPanel } from "../shared/panel.js";
import { drawBenGun } from "./bengun.js";
import { DraftStore } from "./drafts.js";
import { form, menu, named, numberField, radios, saveButton } from "./fields.js";
import { HOLES } from "./holes.js";
import { parseNumber } from "./numbers.js";
import { drawReopeners, drawReportLinks } from "./actionbanner.js";
import { submitEdit } from "./saving.js";
import { drawTargetButtons } from "./target.js";
import { send } from "./writer.js";

/** @import { Options, Setup, Shown, View } from "../shared/types.js" */

/** @param {Shown} shown @param {Setup} setup */
function drawDiagram({ estimates }, setup) {
  return drawBenGun(
    setup,
    estimates.map(({ electrode }) => setup.holes[electrode]),
  );
}

/** The setup in brief, for the side of the page. @param {Shown} shown */
export function drawSetup(shown) {
  if (!shown.setup) return null;
  const unset = !shown.setup.side && html("p", { class: "caution" }, "Side not set");
  return [drawDiagram(shown, shown.setup), html("div", {}, html("p", {}, shown.team.setup), unset)];
}

/** @param {Shown} shown @param {Record<string, unknown>} values @returns {Setup} */
function setupOf({ estimates }, values) {
  const chosen = (/** @type {string} */ name) => String(values[name] ?? "") || null;
  const holes = estimates
    .map(({ electrode }, trackIndex) => [electrode, chosen(`hole${trackIndex}`)])
    .filter(([, hole]) => hole);
  return {
    side: chosen("side"),
    ben_gun: chosen("ben_gun"),
    anaesthesia: chosen("anaesthesia"),
    holes: Object.fromEntries(holes),
    macro_offset_mm: null,
  };
}

/** @param {Shown} shown @param {() => void} reopen */
function drawSetupForm(shown, reopen) {
  const drafts = new DraftStore(shown, "setup");
  /** @type {Setup} */
  const base = drafts.kept?.base ?? shown.setup ?? setupOf(shown, {});
  const [diagram, holes] = [html("div", { class: "ben-gun" }), html("div", { class: "holes" })];
  /** @param {Setup} setup */
  const drawHoles = (setup) =>
    holes.replaceChildren(
      ...shown.estimates.map(({ electrode }, trackIndex) =>
        menu(
          `${trackIndex + 1}. ${electrode}`,
          `hole${trackIndex}`,
          [["", "Hole not set"], ...named(HOLES[setup.ben_gun ?? "+"])],
          setup.holes[electrode],
        ),
      ),
    );
  const submit = saveButton(shown);
  const children = [
    radios("Side of the brain", "side", named(["left", "right"]), base.side),
    radios("Patient", "anaesthesia", named(["awake", "asleep"]), base.anaesthesia),
    radios(
      "Ben-gun",
      "ben_gun",
      [
        ["+", "+"],
        ["x", "×"],
      ],
      base.ben_gun,
    ),
    holes,
    diagram,
    numberField("Macro offset, mm", "macro_offset_mm", base.macro_offset_mm),
    submit,
  ];
  const element = form(children, async (values) => {
    if (!drafts.kept) return `Nothing was changed on the ${shown.team.side_and_name}`;
    const setup = {
      ...setupOf(shown, values),
      macro_offset_mm: parseNumber(values.macro_offset_mm, "mm"),
      target: base.target,
    };
    const text = await submitEdit(shown, { type: "set_up", setup, base });
    drafts.kept = null;
    return text;
  });
  const typed = () => setupOf(shown, Object.fromEntries(new FormData(element)));
  element.addEventListener("change", ({ target }) => {
    if (target instanceof HTMLInputElement && target.name === "ben_gun") drawHoles(typed());
    diagram.replaceChildren(drawDiagram(shown, typed()));
    if (typed().side) submit.textContent = `Save, ${typed().side} side`;
  });
  drawHoles(base);
  diagram.append(drawDiagram(shown, base));
  drafts.attach(element, base, reopen);
  return element;
}

/** @param {View} view */
function drawLeadsSoFar({ descents }) {
  return [...descents.values()].map(({ team }) => {
    const hasLead = team.annotations.some(({ annotation }) => annotation.kind === "lead");
    return html(
      "p",
      {},
      html("bdi", {}, sentence(team.side_and_name)),
      hasLead ? ": lead entered." : ": no lead entered.",
    );
  });
}

/** @param {View} view @param {Shown} shown */
export function confirmClosing(view, shown) {
  const sides = new Set([...view.descents.values()].map(({ team }) => team.side));
  const request_id = newId();
  const close = html(
    "button",
    { class: "danger", "data-writes": "" },
    "Close this case ",
    html("small", {}, [...sides].join(" and ")),
  );
  const children = [
    drawLeadsSoFar(view),
    html(
      "p",
      {},
      "Closing is final: it leaves every screen, and nothing can be added. Its journal is kept, and the next trajectory begins a new one.",
    ),
    html("div", { class: "pairs" }, drawReportLinks(shown.case_id)),
    html(
      "div",
      { class: "pairs" },
      button("Keep it open", closePanel, { "data-first": "" }),
      close,
    ),
  ];
  const body = form(
    children,
    async () => (await send(shown, { type: "close_case", request_id })).text,
  );
  openPanel(view, {
    title: `Close case${view.now?.case ? ` ${view.now.case.number}` : ""}?`,
    body,
    ofWholeCase: true,
  });
}

/** @param {View} view @param {Shown} shown @param {Options} options */
export function openCase(view, shown, options) {
  let latest = view;
  const reopen = (next = latest) => next.shown && openCase(next, next.shown, options);
  const closing = button("Close the case…", () => confirmClosing(latest, shown));
  const others = html("div", { class: "pairs" });
  const body = html(
    "div",
    {},
    options.may_write && drawSetupForm(shown, () => reopen()),
    options.may_write && drawTargetButtons(() => latest, shown, options),
    html("div", { class: "pairs" }, drawReportLinks(shown.case_id)),
    options.may_write && [closing, others],
  );
  /** @param {View} next */
  const refresh = (next) => {
    latest = next;
    const unclosed = next.now?.unclosed ?? [];
    paint(others, [unclosed.join()], () => drawReopeners(unclosed));
    const isOutdated = JSON.stringify(next.shown?.setup) !== JSON.stringify(shown.setup);
    if (isOutdated && !body.querySelector("form[data-typed], form[aria-busy]")) reopen();
  };
  openPanel(view, { title: "Case", body, refresh, reopen });
  keep(shown.case_id, "open", { descent: shown.descent });
}
