// @ts-check
// The live page: its store, the views that paint it, and the effects that keep it in touch.

import { closeUpOf, wantedSignal } from "../shared/closeup.js";
import { paint } from "../shared/dom.js";
import { byId, morph } from "../shared/morph.js";
import { keepPanelInPlace, paintPanel } from "../shared/panel.js";
import { Player } from "../shared/player.js";
import { paintHelpButton, paintPlots } from "../shared/plots.js";
import { paintPopup } from "../shared/popups.js";
import { loader, sender } from "../shared/requests.js";
import { wantedTraces } from "../shared/sitetraces.js";
import { playSite } from "../shared/sound.js";
import { act, dispatch, randomHex, repainted, runStore } from "../shared/store.js";
import { paintTheatre, wantedTheatre } from "../theatre/theatre.js";
import { drawActionBanner } from "./actionbanner.js";
import { wantedRoomPlans } from "./answers.js";
import { drawSetup } from "./case.js";
import { frameCompleter } from "./changes.js";
import { chooseSite, chooseTrajectory, tapStretch, toggleTrack } from "./choosing.js";
import { closePanel, openPanel } from "./drafts.js";
import { receive, wantedOptions } from "./feed.js";
import { paintHeader } from "./header.js";
import { listenToInput } from "./keyboard.js";
import { tick } from "./keys.js";
import { wantedPlan } from "./leads.js";
import { Link } from "./link.js";
import { drawMode } from "./mode.js";
import { drawPanel } from "./panels.js";
import { paintRoom, waitingText } from "./room.js";
import { inRememberedView, paintViews, rememberer } from "./screens.js";
import { keeper, recalled } from "./session.js";
import { guardTaps } from "./taps.js";
import { drawNextTarget } from "./target.js";
import { paintToolbar } from "./toolbar.js";
import { liveState, viewOf } from "./view.js";
import { replied } from "./writes.js";

/** @import { Frame, LinkStatus, LiveState, LiveUpdate, Now, PlotActions, Site } from "../shared/types.js" */

const TICK_MS = 50;
const LONGEST_REST_MS = 250;
/** A page that has only just opened is waiting, not yet stale. */
const FIRST_CONTACT_MS = 2000;

/** @type {LiveUpdate<[trackIndex: number, site: Site]>} */
function chooseAndPlay(state, trackIndex, site) {
  const { shown } = viewOf(state);
  return shown ? playSite(chooseSite(state, trackIndex, site), shown, trackIndex, site) : state;
}

/** @type {PlotActions} */
const ACTIONS = {
  onPick: (trackIndex, site, isOnStretch) =>
    isOnStretch && site && trackIndex !== null
      ? dispatch(tapStretch, trackIndex, site)
      : dispatch(chooseSite, trackIndex, site),
  onTrack: (trackIndex) => dispatch(toggleTrack, trackIndex),
  onTrace: (trackIndex, site) => dispatch(chooseAndPlay, trackIndex, site),
  onCloseUp: (trackIndex, site) => dispatch(openPanel, closeUpOf(trackIndex, site)),
};

/** @param {LiveState} state @param {Player} player */
function present(state, player) {
  let view = null;
  try {
    view = viewOf(state);
    const isRoom = state.display.view === "room";
    paintViews(state.display);
    morph(byId("mode"), drawMode(state, view));
    paintHeader(view, (/** @type {number} */ descent) => dispatch(chooseTrajectory, descent));
    morph(byId("action-banner"), drawActionBanner(state, view));
    morph(byId("next-target"), drawNextTarget(state, view));
    const { shown } = view;
    paint(byId("setup"), [shown], () => shown && drawSetup(shown));
    paintPanel(state.panel, drawPanel(state, view), act(closePanel));
    paintToolbar(state, view);
    paintTheatre(state, view);
    morph(byId("waiting"), isRoom && waitingText(state));
    if (isRoom) {
      paintHelpButton(state.display);
      paintRoom(state, view);
      paintPopup(state, view, null);
    } else {
      paintPlots(state, view, ACTIONS);
    }
    player.follow(state.sound, view);
  } catch (error) {
    // A half-painted page must not pass for a live one, to the eye or to the ear.
    paintHeader({ now: null, stale: ["This page failed to draw. Reload it."] });
    if (view) player.follow(state.sound, { ...view, audio: null });
    reportError(error);
  }
}

/** @param {LiveState} state */
function wantsOf(state) {
  const view = viewOf(state);
  return [
    ...wantedOptions(state),
    ...wantedPlan(state),
    ...wantedTheatre(state),
    ...wantedRoomPlans(state),
    ...(state.display.view === "room" ? [] : wantedTraces(state, view)),
    ...wantedSignal(state, view),
  ];
}

/** Turns the server's frames, and the passing of time, into updates. */
function followServer() {
  /** The frames up to the latest `now`, and those after it. @type {Frame[][]} */
  const [whole, partial] = [[], []];
  let restUntilMs = 0;
  const completed = frameCompleter();
  const link = new Link((/** @type {Frame} */ frame) => {
    partial.push(completed(frame));
    if (frame.kind !== "now") return;
    // A slow screen rests for as long as it last painted, and then skips to the newest update.
    if (!whole.length) setTimeout(takeFrames, restUntilMs - performance.now());
    whole.push(...partial.splice(0));
  });
  function takeFrames() {
    const beganMs = performance.now();
    const frames = whole.splice(0);
    dispatch(receive, frames, /** @type {Now} */ (frames.at(-1)), link.live ? "live" : "lost");
    restUntilMs = performance.now() + Math.min(performance.now() - beganMs, LONGEST_REST_MS);
  }
  /** @param {LiveState} state @returns {LinkStatus} */
  function statusOf({ service, link: shownStatus }) {
    // The page is live only once it shows the frames that say so.
    if (link.live && whole.length) return shownStatus;
    if (link.live) return "live";
    if (link.refused) return "refused";
    return !service.now && performance.now() < FIRST_CONTACT_MS ? "opening" : "lost";
  }
  const onTick = act((/** @type {LiveState} */ state) => tick(state, statusOf(state)));
  setInterval(onTick, TICK_MS);
  document.addEventListener("visibilitychange", onTick);
}

/** Nobody touches this screen for an hour. Browsers grant this on localhost and over HTTPS. */
function stayAwake() {
  navigator.wakeLock?.request().catch(() => {});
}

function start() {
  const player = new Player();
  const initial = inRememberedView(recalled(liveState(randomHex(5), randomHex(8))));
  // The state is kept before a write is sent, so that a reload knows of every request.
  runStore(initial, [
    keeper(),
    rememberer(),
    sender(replied),
    loader(wantsOf),
    (state) => present(state, player),
  ]);
  followServer();
  listenToInput();
  guardTaps();
  keepPanelInPlace();
  addEventListener("resize", act(repainted));
  document.addEventListener("visibilitychange", stayAwake);
  stayAwake();
}

// Node imports this file too, and has no page to start.
if (globalThis.document) start();
