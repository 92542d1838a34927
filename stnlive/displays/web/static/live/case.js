// @ts-check
// The views of the Case panel: a trajectory's setup and plan, the report, and closing the case.

import { button, html } from "../shared/dom.js";
import { sentence } from "../shared/notices.js";
import { act } from "../shared/store.js";
import { drawReopeners, drawReportLinks } from "./actionbanner.js";
import { drawBenGun } from "./bengun.js";
import { beginForm, beginNextTarget } from "./choosing.js";
import { aboutDraft, closePanel, holdsWork } from "./drafts.js";
import { form, menu, named, numberField, radios, saveButton, writeButton } from "./fields.js";
import { HOLES } from "./holes.js";
import { storedLeads } from "./leads.js";
import {
  AXES,
  chosenSetup,
  NO_PLAN,
  planValues,
  POINTS,
  setupValues,
  targetTitle,
} from "./setup.js";

/** @import { Choice } from "./fields.js" */
/** @import { Draft, LiveState, Setup, Shown } from "../shared/types.js" */

const FINAL =
  "Closing is final: it leaves every screen, and the page can add nothing. Its journal is kept, and the next trajectory begins a new one.";
/** @type {Choice[]} */
const SPACES = [
  ["mcp", "Mid-commissural point"],
  ["acpc", "Anterior commissure"],
  ["ras", "Image, in RAS"],
  ["lps", "Image, in LPS"],
];
const RAS_DIRECTIONS = ["+ right, − left", "+ front, − back", "+ up, − down"];
const LPS_DIRECTIONS = ["+ left, − right", "+ back, − front", "+ up, − down"];
const PLAN_HINT =
  "In mm, of this trajectory alone. Angles and frame settings cannot be used: read off both points in the planning software.";

/**
 * A button that opens another form. Its attribute keeps a double tap from reaching what then lies under it.
 * @param {string} words @param {() => void} open
 */
const opener = (words, open) => button(words, open, { "aria-expanded": "false" });

/** @param {Shown} shown @param {Setup} setup */
const drawDiagram = ({ estimates }, setup) =>
  drawBenGun(
    setup,
    estimates.map(({ electrode }) => setup.holes[electrode]),
  );

/** The setup in brief, for the side of the page. @param {Shown} shown */
export function drawSetup(shown) {
  if (!shown.setup) return null;
  const unset = !shown.setup.side && html("p", { class: "caution" }, "Side not set");
  return [drawDiagram(shown, shown.setup), html("div", {}, html("p", {}, shown.team.setup), unset)];
}

/** @param {LiveState} state @param {Draft} draft @param {Shown} shown */
function drawSetupForm(state, draft, shown) {
  const values = setupValues(draft, shown);
  const holes = shown.estimates.map(({ electrode }, trackIndex) => {
    const name = `hole${trackIndex}`;
    return menu(
      `${trackIndex + 1}. ${electrode}`,
      name,
      [["", "Hole not set"], ...named(HOLES[values.ben_gun || "+"])],
      values[name],
    );
  });
  const side = values.side ? `${values.side} side` : shown.team.side;
  return form(state, draft, [
    radios("Side of the brain", "side", named(["left", "right"]), values.side),
    radios("Patient", "anaesthesia", named(["awake", "asleep"]), values.anaesthesia),
    radios(
      "Ben-gun",
      "ben_gun",
      [
        ["+", "+"],
        ["x", "×"],
      ],
      values.ben_gun,
    ),
    html("div", { class: "holes" }, holes),
    html("div", { class: "ben-gun" }, drawDiagram(shown, chosenSetup(draft, shown))),
    numberField("Macro offset, mm", "macro_offset_mm", values.macro_offset_mm),
    writeButton(`Save, ${side}`, {}, { class: "primary" }),
  ]);
}

/** @param {LiveState} state @param {Draft} draft @param {Shown} shown */
export function drawPlanForm(state, draft, shown) {
  const values = planValues(draft, shown);
  const isRemoval = values.space === NO_PLAN;
  /** @type {Choice[]} */
  const removal = shown.setup?.plan || isRemoval ? [[NO_PLAN, "Remove the plan"]] : [];
  const directions = values.space === "lps" ? LPS_DIRECTIONS : RAS_DIRECTIONS;
  const points = POINTS.map((point) => {
    const fields = AXES.map((axis, index) => {
      const name = `${point}_${axis}`;
      const title = `${sentence(point)} ${axis}`;
      return numberField([title, html("small", {}, directions[index])], name, values[name], {
        "aria-label": title,
        disabled: isRemoval ? "" : undefined,
      });
    });
    return html("div", { class: "point", "data-id": point }, fields);
  });
  const holeless = shown.estimates.filter(({ electrode }) => !shown.setup?.holes[electrode]);
  const names = holeless.map(({ electrode }) => electrode).join(", ");
  const children = [
    radios("Measured from", "space", [...SPACES, ...removal], values.space),
    points,
    html("p", { class: "hint" }, PLAN_HINT),
    names && html("p", { class: "caution" }, "Set a hole under Case for: ", html("bdi", {}, names)),
    saveButton(shown),
  ];
  return form(state, draft, children, { className: "plan" });
}

/** @param {LiveState} state @param {Draft} draft @param {Shown} shown */
export function drawCase(state, draft, shown) {
  const links = html("div", { class: "pairs" }, drawReportLinks(shown.case_id));
  if (!state.options?.may_write) return html("div", {}, links);
  const target = targetTitle(shown.estimates[0].target, state.options);
  return html(
    "div",
    {},
    drawSetupForm(state, draft, shown),
    html(
      "div",
      { class: "pairs" },
      opener(`Correct the target, ${target}…`, act(beginForm, "target")),
      opener("Next target…", act(beginNextTarget)),
    ),
    links,
    opener(shown.setup?.plan ? "Plan, entered…" : "Plan, not entered…", act(beginForm, "plan")),
    opener("Close the case…", act(beginForm, "closing")),
    html("div", { class: "pairs" }, drawReopeners(state.service.now?.unclosed ?? [])),
  );
}

/** @param {LiveState} state @param {Draft} draft @param {Shown} shown */
export function drawClosing(state, draft, shown) {
  const trajectories = Object.values(state.service.descents);
  const leads = trajectories.map((trajectory) => {
    const outcome = storedLeads(trajectory).lead ? ": lead entered." : ": no lead entered.";
    return html("p", {}, html("bdi", {}, sentence(trajectory.team.side_and_name)), outcome);
  });
  const unsaved = Object.values(state.drafts).filter((other) => holdsWork(state, other));
  const sides = [...new Set(trajectories.map(({ team }) => team.side))].join(" and ");
  const children = [
    leads,
    unsaved.map((other) =>
      html("p", { class: "caution" }, `Typed here and not saved: ${aboutDraft(state, other)}`),
    ),
    html("p", {}, FINAL),
    html("div", { class: "pairs" }, drawReportLinks(shown.case_id)),
    html(
      "div",
      { class: "pairs" },
      button("Keep it open", act(closePanel), { "data-first": "" }),
      writeButton(["Close this case ", html("small", {}, sides)], {}, { class: "danger" }),
    ),
  ];
  return form(state, draft, children, { savesOnEnter: false });
}
