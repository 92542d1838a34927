// @ts-check
// The case's panel: a trajectory's setup, the report, and closing the case.

import { drawBenGun } from "./bengun.js";
import { button, html } from "./dom.js";
import { form, menu, named, numberField, parseNumber, radios } from "./fields.js";
import { HOLES } from "./holes.js";
import { closePanel, openPanel } from "./panel.js";
import { newId, send } from "./writer.js";

/** @import { Options, Setup, Shown, View } from "./types.js" */

/** @param {Shown} shown @param {Setup} setup */
function drawDiagram({ estimates }, setup) {
  return drawBenGun(setup, estimates.map(({ electrode }) => setup.holes[electrode]));
}

/** The setup in brief, for the side of the page. @param {Shown} shown */
export function drawSetup(shown) {
  if (!shown.setup) return null;
  const unset = !shown.setup.side && html("p", { class: "caution" }, "Side not set");
  return [drawDiagram(shown, shown.setup), html("div", {}, html("p", {}, shown.team.setup), unset)];
}

function drawReportLinks() {
  return html(
    "div",
    { class: "pairs" },
    html("a", { href: "report", download: "" }, "Report"),
    html("a", { href: "report?no_free_text", download: "" }, "Report without free text"),
  );
}

/** @param {Shown} shown @param {Record<string, unknown>} values @returns {Setup} */
function setupOf({ estimates }, values) {
  const chosen = (/** @type {string} */ name) => String(values[name] ?? "") || null;
  const holes = estimates.map(({ electrode }, place) => [electrode, chosen(`hole${place}`)]).filter(([, hole]) => hole);
  return { side: chosen("side"), ben_gun: chosen("ben_gun"), anaesthesia: chosen("anaesthesia"), holes: Object.fromEntries(holes), macro_offset_mm: null };
}

/** @param {Shown} shown @param {Setup} first */
function drawSetupForm(shown, first) {
  const [diagram, holes] = [html("div", { class: "ben-gun" }), html("div", { class: "holes" })];
  /** @param {Setup} setup */
  const drawHoles = (setup) =>
    holes.replaceChildren(
      ...shown.estimates.map(({ electrode }, place) =>
        menu(`${place + 1}. ${electrode}`, `hole${place}`, [["", "Hole not set"], ...named(HOLES[setup.ben_gun ?? "+"])], setup.holes[electrode]),
      ),
    );
  const children = [
    radios("Side of the brain", "side", named(["left", "right"]), first.side),
    radios("Patient", "anaesthesia", named(["awake", "asleep"]), first.anaesthesia),
    radios("Ben-gun", "ben_gun", [["+", "+"], ["x", "×"]], first.ben_gun),
    holes,
    diagram,
    numberField("Macro offset, mm", "macro_offset_mm", first.macro_offset_mm),
    html("button", { class: "primary" }, "Save"),
  ];
  const element = form(children, async (values) => {
    await send(shown, { type: "set_up", setup: { ...setupOf(shown, values), macro_offset_mm: parseNumber(values.macro_offset_mm) } });
    return `Saved: the setup of ${shown.trajectory}`;
  });
  const typed = () => setupOf(shown, Object.fromEntries(new FormData(element)));
  element.addEventListener("change", ({ target }) => {
    if (target instanceof HTMLInputElement && target.name === "ben_gun") drawHoles(typed());
    diagram.replaceChildren(drawDiagram(shown, typed()));
  });
  drawHoles(first);
  diagram.append(drawDiagram(shown, first));
  return element;
}

/** @param {View} view @param {Shown} shown */
function confirmClosing(view, shown) {
  const names = [...view.descents.values()].map(({ trajectory }) => trajectory).join(", ");
  const request_id = newId();
  const children = [
    html("p", {}, "This case has ", html("bdi", {}, names), ". Once closed, it leaves every screen and cannot be annotated. Its journal is kept, and the next trajectory begins a new one."),
    drawReportLinks(),
    html("div", { class: "pairs" }, button("Keep it open", closePanel, { "data-first": "" }), html("button", { class: "danger" }, "Close this case")),
  ];
  const body = form(children, async () => {
    await send(shown, { type: "close_case", request_id });
    return "The case is closed";
  });
  openPanel(view, { title: "Close the case?", body });
}

/** @param {View} view @param {Shown} shown @param {Options} options */
export function openCase(view, shown, options) {
  const setup = shown.setup ?? setupOf(shown, {});
  const closing = button("Close the case…", () => confirmClosing(view, shown));
  const body = html("div", {}, options.may_write && drawSetupForm(shown, setup), drawReportLinks(), options.may_write && closing);
  openPanel(view, { title: `Case, ${shown.trajectory}`, body });
}
