// @ts-check
// The page over past cases: the live page's store, pictures and sound, around a rater's marks.

import { closeUpOf, drawCloseUp, wantedSignal } from "../shared/closeup.js";
import { button, html, paint } from "../shared/dom.js";
import { byId, morph } from "../shared/morph.js";
import { paintNotices } from "../shared/noticebar.js";
import { keepPanelInPlace, paintPanel } from "../shared/panel.js";
import { Player } from "../shared/player.js";
import { paintPlots } from "../shared/plots.js";
import { loader, sender } from "../shared/requests.js";
import { wantedTraces } from "../shared/sitetraces.js";
import { playSite } from "../shared/sound.js";
import { hidePanel, showPanel } from "../shared/state.js";
import { act, dispatch, randomHex, repainted, runStore } from "../shared/store.js";
import { wantedOfArchive } from "./archive.js";
import { paintCases } from "./caselist.js";
import { drawMarkingTools, hint, listenToRater } from "./markingtools.js";
import {
  chooseTarget,
  goTo,
  markSite,
  pickSite,
  poll,
  replied,
  reviewState,
  sceneOf,
} from "./rating.js";
import { drawWarnings, warningsOf } from "./warnings.js";

/** @import { PlotActions, Site } from "../shared/types.js" */
/** @import { ReviewState, ReviewUpdate } from "./types.js" */

const POLL_MS = 1000;

/** @type {ReviewUpdate<[site: Site]>} */
function markOrPlay(state, site) {
  if (state.markingTool && state.archive?.may_write) return markSite(state, site);
  return state.track ? playSite(pickSite(state, site), state.track.shown, 0, site) : state;
}

/** @type {PlotActions} */
const ACTIONS = {
  onPick: (_, site) => dispatch(pickSite, site),
  onTrack: () => {},
  onTrace: (_, site) => dispatch(markOrPlay, site),
  onCloseUp: (trackIndex, site) => dispatch(showPanel, closeUpOf(trackIndex, site)),
};

/** @param {ReviewState} state */
function drawWhich({ archive, track, position, loads }) {
  const which = track && `${track.shown.trajectory} ${track.shown.estimates[0].electrode}`;
  const detail = track && `, ${track.shown.team.side}${track.interrupted ? ", cut short" : ""}`;
  const name = html("bdi", {}, loads > 0 && archive?.cases[position.number].name);
  return html("div", { class: "which" }, name, html("b", {}, html("bdi", {}, which), detail));
}

/** @param {ReviewState} state */
function paintHeader(state) {
  const { archive, track, outage } = state;
  const word = outage ? "NOT SAVING" : archive?.blind ? "BLIND REVIEW" : "REVIEW";
  document.body.dataset.state = outage ? "stale" : "review";
  document.title = `${word} · stnlive`;
  morph(byId("state"), [
    html("strong", {}, word),
    outage ? html("span", {}, outage) : drawWhich(state),
  ]);
  const calibration = track?.shown.estimates[0].calibration;
  const about = [
    archive?.rater && `Rater: ${archive.rater}`,
    calibration && `Calibration ${calibration}`,
  ];
  morph(byId("source"), [
    html("b", {}, "Past case, not live"),
    html("bdi", {}, about.filter(Boolean).join(". ")),
  ]);
  morph(byId("action-banner"), html("bdi", {}, hint(state)));
}

/** The target of the case on show, which opens into the choice of another. @param {ReviewState} state */
function paintTarget({ archive, track, loads }) {
  const target = archive?.may_write && track?.shown.estimates[0].target;
  paint(byId("own-target"), [target, loads], () => {
    if (!archive || !target) return [];
    const buttons = Object.entries(archive.targets).map(([name, title]) =>
      button(title, act(chooseTarget, name), { "aria-pressed": name === target }),
    );
    const title = archive.targets[target] ?? target;
    const summary = html("summary", {}, "This case's target: ", html("bdi", {}, title));
    return html("details", {}, summary, html("div", {}, buttons));
  });
}

/** @param {ReviewState} state */
function paintPage(state) {
  const { archive, position, markingTool } = state;
  const scene = sceneOf(state);
  document.body.classList.toggle("blind", scene.isBlind);
  document.body.classList.toggle("marking", Boolean(markingTool));
  paintHeader(state);
  morph(byId("buttons"), drawMarkingTools(state));
  if (archive) paintCases(byId("cases"), archive, position, (chosen) => dispatch(goTo, chosen));
  paintTarget(state);
  const warnings = warningsOf(state);
  paint(byId("unread"), [JSON.stringify(warnings)], () => drawWarnings(warnings));
  // A long track scrolls as a whole, so that its plot stays level with its traces.
  byId("columns").style.setProperty("--sites", `${scene.shown?.estimates[0].sites.length ?? 0}`);
  paintNotices(state.notices);
  paintPanel(state.panel, drawCloseUp(state, scene), act(hidePanel));
  paintPlots(state, scene, ACTIONS);
}

/** @param {ReviewState} state */
function wantsOf(state) {
  const scene = sceneOf(state);
  return [...wantedOfArchive(state), ...wantedTraces(state, scene), ...wantedSignal(state, scene)];
}

/** Keeps the track in the page's address, for a reload. @param {ReviewState} state */
function followInAddress({ track, isOutdated }) {
  if (isOutdated) location.reload();
  const fragment = track && `#${track.shown.case_id}-${track.track}`;
  if (fragment && fragment !== location.hash) history.replaceState(null, "", fragment);
}

function start() {
  document.body.classList.add("review");
  const cases = html("nav", { id: "cases", "aria-label": "Cases" });
  const ownTarget = html("div", { id: "own-target" });
  byId("columns").before(html("div", { id: "archive" }, cases, ownTarget));
  byId("bars").prepend(html("div", { id: "unread" }));
  const player = new Player();
  const latest = runStore(reviewState(randomHex(5), location.hash.slice(1)), [
    sender(replied),
    loader(wantsOf),
    followInAddress,
    paintPage,
    (state) => player.follow(state.sound, sceneOf(state)),
  ]);
  listenToRater(latest);
  keepPanelInPlace();
  addEventListener("resize", act(repainted));
  setInterval(act(poll), POLL_MS);
}

// Node imports this file too, and has no page to start.
if (globalThis.document) start();
