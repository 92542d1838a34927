// @ts-check
// The row of buttons, and their keys, by which the team annotates and plans.

import { button, html, paint } from "../shared/dom.js";
import { signed } from "../shared/format.js";
import { isOffered, kindOf, needsNoForm } from "../shared/kinds.js";
import { forgetPastCase, newId, recall } from "../shared/memory.js";
import { attempt, tell } from "../shared/notice.js";
import { refreshPanel } from "../shared/panel.js";
import { chooseSite, chooseTrajectory } from "../shared/selection.js";
import { openSound, toggleMute } from "../shared/sound.js";
import { stacks } from "../shared/stacks.js";
import { DEFAULT_TARGET, KINDS } from "../shared/vocabulary.js";
import { confirmClosing, drawSetup, openCase } from "./case.js";
import { openComparison } from "./compare.js";
import { openDepth } from "./depth.js";
import { askForTrack, isDepthOld, openForm, presentPosition, toggleFreeze } from "./forms.js";
import { listenToKeys } from "./keyboard.js";
import { openList } from "./list.js";
import { SHOWING_WAIT_MS, WRITING_WAIT_MS } from "./lonekeys.js";
import { namePresentStretch } from "./naming.js";
import { paintActionBanner } from "./actionbanner.js";
import { openPlanner } from "./planner.js";
import { save, undoLast } from "./saving.js";
import { drawNextTarget } from "./target.js";
import { undoDescent } from "./writer.js";

/** @import { Shortcut } from "./lonekeys.js" */
/** @import { Kind, Options, Shown, View } from "../shared/types.js" */
/** @typedef {(view: View, shown: Shown, options: Options, byKey: boolean) => void} Action */
/** @typedef {{ key: string, name: string, action: Action, writes?: boolean, kind?: Kind }} Tool `writes` says that it needs no form, and `kind` what it adds. */

const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {View | null} */
let latest = null;
/** @type {Options | null} */
let rights = null;
let repaint = () => {};
let needsRights = true;
let isReloaded = true;

/** @param {string} kind @returns {Action} */
const withForm = (kind) => (view, shown, options) =>
  openForm(view, shown, options, { kind, ...presentPosition(view, shown) });

/** Saves with no form, if the site is beyond doubt and the track is known. @param {string} kind @returns {Action} */
const atOnce = (kind) => (view, shown, options, byKey) => {
  const position = presentPosition(view, shown);
  const hasEnded = shown.final || view.reviewing;
  const needsForm = view.stale.length > 0 || (hasEnded && (byKey || !view.picked));
  if (needsForm) return openForm(view, shown, options, { kind, ...position });
  // A depth may have been visited twice, and only one visit is meant.
  const site =
    kindOf(kind).depth === "sites"
      ? { depth_mm: null, sites: view.picked ? [view.picked.index] : [] }
      : {};
  const annotation = { kind, ...position, ...site };
  if (position.electrode === null) return askForTrack(view, shown, annotation);
  attempt(() => save(shown, { ...annotation, id: newId() }));
};

/** @param {number | null} descent */
const sideOf = (descent) => latest?.descents.get(descent ?? 0)?.team.side ?? "";

function toggleStacks() {
  stacks.on = !stacks.on;
  repaint();
}

/** The keys of the kinds' buttons, from the left. Any other kind's comes after them. */
const BUTTON_ORDER = "NREDXGOFS";

/** @param {Kind} kind @returns {Action} */
function actionOf(kind) {
  if (kind.depth === "range") return namePresentStretch;
  if (kind.depth === "phase") return (_, shown) => toggleFreeze(shown);
  return needsNoForm(kind) ? atOnce(kind.name) : withForm(kind.name);
}

/** @param {Kind} kind */
const positionOf = ({ key }) => (BUTTON_ORDER + key).indexOf(key);

/** @param {Kind} kind @returns {Tool} */
const toolOf = (kind) => ({
  key: kind.key,
  name: kind.button,
  action: actionOf(kind),
  writes: needsNoForm(kind),
  kind,
});

/** @type {Tool[]} */
const WRITING = [
  ...Object.values(KINDS)
    .filter(({ key }) => key)
    .toSorted((one, other) => positionOf(one) - positionOf(other))
    .map(toolOf),
  {
    key: "U",
    name: "Undo",
    action: (_, shown) => undoLast(shown.case_id, sideOf).then(repaint),
    writes: true,
  },
];
/** @type {Tool[]} */
const READING = [
  { key: "W", name: "Traces", action: toggleStacks },
  { key: "H", name: "Sound", action: openSound },
  { key: "A", name: "Annotations", action: (view, _, options) => openList(view, options) },
  { key: "T", name: "Compare", action: openComparison },
  { key: "L", name: "Lead", action: openPlanner },
  { key: "C", name: "Case", action: openCase },
];

const MUTE_KEY = "M";
const NEXT_DEPTH_KEY = "P";
/** The key of every shortcut. No two may be the same. */
export const KEYS = [MUTE_KEY, NEXT_DEPTH_KEY, ...[...WRITING, ...READING].map(({ key }) => key)];

/** The target on show, or before any trajectory the one that comes next. */
function presentTarget() {
  const next = latest?.now?.next_target ?? latest?.now?.usual_target ?? DEFAULT_TARGET;
  return latest?.shown?.estimates[0].target ?? next;
}

function tools() {
  const offered = [...(rights?.may_write ? WRITING : []), ...READING];
  return offered.filter(({ kind }) => !kind || isOffered(kind, presentTarget()));
}

/** For a tap on a stretch's block, which has just chosen a site of it. */
export function nameChosenStretch() {
  const tool = tools().find(({ action }) => action === namePresentStretch);
  if (tool) run(tool, false);
}

const takesDepth = () => Boolean(rights?.may_write && latest?.now?.takes_depth);

/** @param {Tool} tool */
function isEnabled(tool) {
  const isUnconfirmed = latest?.now?.case?.standing === "unconfirmed";
  return Boolean(latest?.shown && rights) && !(isUnconfirmed && WRITING.includes(tool));
}

/** @param {Tool} tool @param {boolean} byKey @param {View | null} view */
function run(tool, byKey, view = latest) {
  if (view?.shown && rights && isEnabled(tool) && tools().includes(tool))
    tool.action(view, view.shown, rights, byKey);
}

/** Unlike the other tools it needs no case, since the first depth begins one. */
function nextDepth() {
  if (latest && rights && takesDepth()) openDepth(latest, rights);
}

/** @param {string} key @returns {Shortcut | null} */
function shortcutOf(key) {
  if (key === MUTE_KEY) return { waitMs: SHOWING_WAIT_MS, act: toggleMute };
  if (key === NEXT_DEPTH_KEY) return { waitMs: WRITING_WAIT_MS, act: nextDepth };
  const tool = tools().find((candidate) => candidate.key === key);
  if (!tool) return null;
  if (!tool.writes) return { waitMs: SHOWING_WAIT_MS, act: () => run(tool, true) };
  // It marks the site at which it was pressed, though the drive may move on while it waits.
  const pressedAt = latest;
  const act = () => {
    const [then, now] = [pressedAt?.shown, latest?.shown];
    if (then?.case_id === now?.case_id && then?.descent === now?.descent)
      run(tool, true, pressedAt);
    else tell(`Not saved: the trajectory changed just after ${key} was pressed.`, true);
  };
  return { waitMs: WRITING_WAIT_MS, act };
}

function openNoteAtOnce() {
  if (!latest?.shown || !rights || !isEnabled(WRITING[0])) return;
  openForm(
    latest,
    latest.shown,
    rights,
    { kind: "note", ...presentPosition(latest, latest.shown) },
    true,
  );
}

/** @param {View} view @param {Shown} shown */
function drawTarget(view, shown) {
  const { electrode, depth_mm } = presentPosition(view, shown);
  const depth = depth_mm === null ? "" : ` at ${signed(depth_mm)}`;
  return [
    html("small", {}, targetTitle(view, shown)),
    html("bdi", {}, electrode ?? "Any track"),
    depth,
  ];
}

/** @param {View} view @param {Shown} shown */
function targetTitle(view, shown) {
  if (view.picked) return "Marks the chosen site";
  if (isDepthOld(view, shown)) return "This depth may be old";
  return shown.final || view.reviewing ? "Marks the last site" : "Marks the present site";
}

async function fetchRights() {
  const fetched = await fetch("options")
    .then((reply) => (reply.ok ? reply.json() : null))
    .catch(() => null);
  needsRights ||= !fetched;
  if (!fetched || JSON.stringify(fetched) === JSON.stringify(rights)) return;
  rights = fetched;
  repaint();
}

/** Opens the form that was open before a reload. */
function reopenForm() {
  const kept = latest?.shown && recall(latest.shown.case_id, "open");
  if (!kept || !rights?.may_write || !latest?.descents.has(kept.descent)) return;
  if (kept.descent !== latest.shown?.descent) chooseTrajectory(kept.descent);
  const shown = /** @type {Shown} */ (latest.shown);
  if (kept.annotation) openForm(latest, shown, rights, kept.annotation);
  else openCase(latest, shown, rights);
}

/** @param {string} key @param {string} name @param {() => void} onClick @param {boolean} [writes] */
function drawTool(key, name, onClick, writes) {
  const words = [
    html("span", {}, name, html("kbd", { "aria-hidden": true }, key)),
    writes && [" ", html("small")],
  ];
  return button(words, onClick, {
    "data-tool": name,
    "aria-keyshortcuts": key,
    ...(writes ? { "data-writes": "" } : {}),
  });
}

/** @param {View} view */
function paintButtons({ shown }) {
  const offeredKeys = tools()
    .map(({ key }) => key)
    .join("");
  paint(byId("buttons"), [rights, takesDepth(), offeredKeys], () => [
    takesDepth() && drawTool(NEXT_DEPTH_KEY, "Next depth", nextDepth),
    tools().map((tool) => drawTool(tool.key, tool.name, () => run(tool, false), tool.writes)),
  ]);
  /** @type {Record<string, boolean>} */
  const pressed = { Freeze: Boolean(shown?.team.frozen), Traces: stacks.on };
  for (const tool of tools()) {
    const element = /** @type {HTMLElement} */ (
      byId("buttons").querySelector(`[data-tool="${tool.name}"]`)
    );
    element.toggleAttribute("disabled", !isEnabled(tool));
    if (tool.name in pressed) element.setAttribute("aria-pressed", `${pressed[tool.name]}`);
    const side = shown && sideOf(tool.name === "Undo" ? undoDescent(shown.case_id) : shown.descent);
    const small = element.querySelector("small");
    if (small) paint(small, [side], () => side);
  }
}

/** @param {View} view @param {() => void} render */
export function paintTools(view, render) {
  [latest, repaint] = [view, render];
  const { shown, now } = view;
  // The server may have come back with other settings.
  const isBack = needsRights && view.connected;
  needsRights = !view.connected;
  if (isBack) fetchRights();
  forgetPastCase(shown?.case_id, now?.closed?.case_id);
  paintButtons(view);
  byId("target").classList.toggle("chosen", Boolean(view.picked));
  const target = shown && JSON.stringify([presentPosition(view, shown), targetTitle(view, shown)]);
  paint(byId("target"), [rights, target], () => {
    if (rights?.may_write) return shown && drawTarget(view, shown);
    return (
      rights &&
      (rights.has_write_token ? html("a", { href: "token.html" }, "Read only") : "Read only")
    );
  });
  paint(
    byId("setup"),
    [shown?.descent, JSON.stringify(shown?.setup)],
    () => shown && drawSetup(shown),
  );
  paintActionBanner(view, rights, () => latest?.shown && confirmClosing(latest, latest.shown));
  const targets = [now?.next_target, now?.usual_target, now?.case?.standing, Boolean(shown)];
  paint(byId("next-target"), [rights, ...targets], () =>
    drawNextTarget(() => latest ?? view, rights),
  );
  refreshPanel(view);
  if (isReloaded && shown && rights) {
    isReloaded = false;
    queueMicrotask(reopenForm);
  }
}

export function listenToShortcuts() {
  listenToKeys(
    shortcutOf,
    (trackIndex) => latest?.shown?.estimates[trackIndex] && chooseSite(trackIndex),
    openNoteAtOnce,
  );
}
