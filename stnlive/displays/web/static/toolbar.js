// @ts-check
// The row of buttons, and their keys, by which the team annotates and plans.

import { drawSetup, openCase } from "./case.js";
import { openComparison } from "./compare.js";
import { openDepth } from "./depth.js";
import { button, html, paint } from "./dom.js";
import { signed } from "./format.js";
import { askForTrack, openForm, presentPlace } from "./forms.js";
import { openList } from "./list.js";
import { attempt, closePanel, describe, isPanelOpen, refreshPanel } from "./panel.js";
import { openPlanner } from "./planner.js";
import { openSound, toggleMute } from "./sound.js";
import { stacks } from "./stacks.js";
import { newId, save, undo } from "./writer.js";

/** @import { Options, Shown, View } from "./types.js" */
/** @typedef {(view: View, shown: Shown, options: Options) => void} Action */

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {View | null} */
let latest = null;
/** @type {Options | null} */
let rights = null;
/** @type {(place?: number) => void} */
let choose = () => {};
let repaint = () => {};
let wasStale = true;

/** @param {string} kind @returns {Action} */
const withForm = (kind) => (view, shown, options) => openForm(view, shown, options, { kind, ...presentPlace(view, shown) });

/** Saves with no form, unless the track is open or the depth may be old. @param {string} kind @returns {Action} */
const atOnce = (kind) => (view, shown, options) => {
  const place = presentPlace(view, shown);
  if (view.stale.length) return openForm(view, shown, options, { kind, ...place });
  // A depth may have been visited twice, and only one visit is meant.
  const site = kind === "exclude" ? { depth_mm: null, sites: view.picked ? [view.picked.index] : [] } : {};
  const annotation = { kind, ...place, ...site };
  if (place.electrode === null) return askForTrack(view, shown, annotation);
  attempt(async () => `Saved: ${describe(await save(shown, { ...annotation, id: newId() }))}`);
};

/** @type {Action} */
const toggleFreeze = (_, shown) => {
  const kind = shown.team.frozen ? "stimulation_end" : "stimulation_start";
  attempt(async () => describe(await save(shown, { id: newId(), kind })));
};

function toggleStacks() {
  stacks.on = !stacks.on;
  repaint();
}

/** @type {[key: string, name: string, action: Action][]} */
const WRITING = [
  ["N", "Note", withForm("note")],
  ["R", "Response", withForm("response")],
  ["E", "Entry", atOnce("stn_entry")],
  ["D", "DLOR exit", atOnce("dlor_exit")],
  ["X", "Exit", atOnce("stn_exit")],
  ["O", "Leave out", atOnce("exclude")],
  ["F", "Freeze", toggleFreeze],
  ["S", "Stimulation", withForm("stimulation")],
  ["U", "Undo", (_, shown) => attempt(async () => `Undone: ${describe(await undo(shown.case_id))}`)],
];
/** @type {typeof WRITING} */
const READING = [
  ["W", "Traces", toggleStacks],
  ["H", "Sound", openSound],
  ["A", "Annotations", (view, _, options) => openList(view, options)],
  ["T", "Compare", openComparison],
  ["L", "Lead", openPlanner],
  ["C", "Case", openCase],
];

/** @param {Action} action */
function run(action) {
  if (latest?.shown && rights) action(latest, latest.shown, rights);
}

const takesDepth = () => Boolean(rights?.may_write && latest?.now?.takes_depth);

/** Unlike the other tools it needs no case, since the first depth begins one. */
function nextDepth() {
  if (latest && rights && takesDepth()) openDepth(latest, rights);
}

const tools = () => [...(rights?.may_write ? WRITING : []), ...READING];

/** @param {View} view @param {Shown} shown */
function drawTarget(view, shown) {
  const { electrode, depth_mm } = presentPlace(view, shown);
  const depth = depth_mm === null ? "" : ` at ${signed(depth_mm)}`;
  return [html("small", {}, `Marks the ${view.picked ? "chosen" : shown.final ? "last" : "present"} site`), html("bdi", {}, electrode ?? "Any track"), depth];
}

async function fetchRights() {
  const fetched = await fetch("options").then((reply) => (reply.ok ? reply.json() : null)).catch(() => null);
  wasStale ||= !fetched;
  if (!fetched || JSON.stringify(fetched) === JSON.stringify(rights)) return;
  rights = fetched;
  repaint();
}

/**
 * @param {View} view
 * @param {(place?: number) => void} onChoose With no place, back to the present.
 * @param {() => void} render
 */
export function paintTools(view, onChoose, render) {
  [latest, choose, repaint] = [view, onChoose, render];
  const { shown } = view;
  // The server may have come back with other settings.
  const back = wasStale && !view.stale.length && view.now;
  wasStale = view.stale.length > 0 || !view.now;
  if (back) fetchRights();
  /** @param {string} key @param {string} name @param {() => void} onClick */
  const tool = (key, name, onClick) => button([name, html("kbd", { "aria-hidden": true }, key)], onClick, { "data-tool": name, "aria-keyshortcuts": key });
  paint(byId("buttons"), [rights, takesDepth()], () => [
    takesDepth() && tool("P", "Next depth", nextDepth),
    tools().map(([key, name, action]) => tool(key, name, () => run(action))),
  ]);
  for (const element of [...byId("buttons").children].slice(Number(takesDepth()))) element.toggleAttribute("disabled", !shown || !rights);
  byId("buttons").querySelector('[data-tool="Freeze"]')?.setAttribute("aria-pressed", `${Boolean(shown?.team.frozen)}`);
  byId("buttons").querySelector('[data-tool="Traces"]')?.setAttribute("aria-pressed", `${stacks.on}`);
  byId("target").classList.toggle("chosen", Boolean(view.picked));
  paint(byId("target"), [rights, Boolean(view.picked), shown?.final, shown && JSON.stringify(presentPlace(view, shown))], () => {
    if (rights?.may_write) return shown && drawTarget(view, shown);
    return rights && (rights.has_write_token ? html("a", { href: "token.html" }, "Read only") : "Read only");
  });
  paint(byId("setup"), [shown?.descent, JSON.stringify(shown?.setup)], () => shown && drawSetup(shown));
  refreshPanel(view);
}

addEventListener("keydown", (event) => {
  if (event.key === "Escape") return isPanelOpen() ? closePanel() : choose();
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey) return;
  const form = byId("panel").querySelector("form:not(.lead-controls)");
  const digit = /^[1-9]$/.test(event.key);
  if (digit) /** @type {HTMLElement | null | undefined} */ (form?.querySelector(`[data-key="${event.key}"]`))?.click();
  // While a form is open, a letter may be meant for it, and must not mark a border.
  if (form || (event.target instanceof Element && event.target.matches("input:not([type=range]), select"))) return;
  if (digit && latest?.shown?.estimates[Number(event.key) - 1]) choose(Number(event.key) - 1);
  if (event.key.toUpperCase() === "M") toggleMute();
  if (event.key.toUpperCase() === "P") {
    event.preventDefault();
    nextDepth();
  }
  const tool = tools().find(([key]) => key === event.key.toUpperCase());
  if (!tool) return;
  event.preventDefault();
  run(tool[2]);
});
