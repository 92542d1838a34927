// The live page: keeps what the server sent and what the viewer chose, and paints both.

import { hasBorders } from "../shared/aims.js";
import { paintColumns } from "../shared/columns.js";
import { paint } from "../shared/dom.js";
import { drawLegend } from "../shared/marks.js";
import { dismissPromptOnOtherInput } from "../shared/notice.js";
import { followNewTrajectory, keepPanelBelowHeader } from "../shared/panel.js";
import { chooseSite, chooseTrajectory, onSelection, selection } from "../shared/selection.js";
import { paintSide } from "../shared/side.js";
import { followSound, wakeSoundOnInput } from "../shared/sound.js";
import { paintStacks } from "../shared/stacks.js";
import { paintHeader } from "./header.js";
import { Link } from "./link.js";
import { guardTaps } from "./taps.js";
import { listenToShortcuts, nameChosenStretch, paintTools } from "./toolbar.js";

const CHECK_MS = 200;
/** A page that has only just opened is waiting, not yet stale. */
const FIRST_CONTACT_MS = 2000;

const emptyCase = () => ({ descents: new Map(), traces: new Map(), sides: [] });
let link = null;
let held = emptyCase();
let arrived = [];
let now = null;
let latestTrajectory = null;
let painting = false;
let outdated = false;
let zoomed = false;
let byPsi1 = false;

function receive(frame) {
  // A `now` frame closes each batch, so the page never shows half of an update.
  if (frame.kind !== "now") return arrived.push(frame);
  const trajectory = frame.case_id && `${frame.case_id} ${frame.descents.at(-1).descent}`;
  const hasBegun = trajectory && trajectory !== latestTrajectory;
  latestTrajectory = trajectory || latestTrajectory;
  if (hasBegun) followNewTrajectory(frame.case_id);
  if (frame.case_id !== now?.case_id) held = emptyCase();
  for (const part of arrived) {
    if (part.kind === "trace") held.traces.set(part.track_index, part.trace);
    else if (part.kind === "sides") held.sides = part.sides;
    else if (part.state.case_id === frame.case_id) {
      const estimates = part.state.estimates.map((estimate, place) => ({ ...estimate, ...part.extras[place] }));
      held.descents.set(part.state.descent, { ...part.state, estimates, final: part.final, wording: part.wording, team: part.team });
    }
  }
  arrived = [];
  now = frame;
  render();
}

function staleReasons() {
  if (link.live) return now.stale;
  if (link.refused) return ["The display server refuses this page. Reload it and give the token."];
  if (!now && performance.now() < FIRST_CONTACT_MS) return [];
  return ["No connection to the display server. Reconnecting."];
}

function currentView(stale) {
  const { descents, traces, sides } = held;
  const choice = selection();
  const current = now?.descents.at(-1)?.descent;
  const shown = descents.get(choice.descent ?? current);
  const suggested = shown?.estimates.findIndex((track) => track.electrode === track.suggestion?.electrode);
  const focus = choice.trackIndex ?? Math.max(suggested ?? 0, 0);
  return {
    now,
    shown,
    traces,
    stale,
    connected: link.live,
    past: link.live && now.only_not_live,
    descents,
    sides,
    focus,
    chosen: choice.trackIndex,
    zoomed,
    byPsi1,
    offsetRemedy: ". See Case",
    reviewing: Boolean(shown) && shown.descent !== current,
    picked: shown?.estimates[focus]?.sites.find((site) => site.index === choice.index) ?? null,
  };
}

function render() {
  outdated = true;
  if (painting) return;
  painting = true;
  try {
    while (outdated) {
      outdated = false;
      paintPage();
    }
  } finally {
    painting = false;
  }
}

function paintFooter({ shown, now }) {
  const target = shown?.estimates[0].target ?? now?.next_target ?? now?.usual_target;
  paint(document.getElementById("legend"), [target], () => target && drawLegend(target));
  for (const id of ["zoom", "confidences"]) document.getElementById(id).hidden = !hasBorders(target);
}

function paintPage() {
  const view = currentView(staleReasons());
  try {
    followSound(view);
    paintHeader(view, chooseTrajectory);
    paintTools(view, render);
    paintFooter(view);
    paintColumns(view, (place, site, onStretch) => {
      chooseSite(place, site);
      if (onStretch) nameChosenStretch();
    }, render);
    paintStacks(view, chooseSite, render);
    paintSide(view, chooseSite);
  } catch (error) {
    // A half-painted page must not pass for a live one.
    const failed = { ...view, now: null, past: false, stale: ["This page failed to draw. Reload it."] };
    paintHeader(failed);
    followSound(failed);
    throw error;
  }
}

/** Nobody touches this screen for an hour. Browsers grant this on localhost and over HTTPS. */
function stayAwake() {
  navigator.wakeLock?.request().catch(() => {});
}

function start() {
  link = new Link(receive);
  dismissPromptOnOtherInput();
  keepPanelBelowHeader();
  wakeSoundOnInput();
  listenToShortcuts();
  onSelection(render);
  guardTaps();
  document.getElementById("latest").addEventListener("click", () => chooseSite());
  document.getElementById("zoom").addEventListener("click", ({ currentTarget }) => {
    zoomed = !zoomed;
    currentTarget.setAttribute("aria-pressed", zoomed);
    render();
  });
  document.getElementById("by-psi-1").addEventListener("click", ({ currentTarget }) => {
    byPsi1 = !byPsi1;
    currentTarget.setAttribute("aria-pressed", byPsi1);
    render();
  });
  addEventListener("resize", render);
  document.addEventListener("visibilitychange", () => {
    render();
    stayAwake();
  });
  setInterval(() => link.live || render(), CHECK_MS);
  render();
  stayAwake();
}

// Node imports this file too, and has no page to start.
if (globalThis.document) start();
