// @ts-check
// The live page's state as it begins, and what the views and the writes read from it.

import { pageState, setDisplay } from "../shared/state.js";

/** @import { Draft, LiveState, Origin, Shown, View } from "../shared/types.js" */

const NO_TRACKS = "The tracks appear here once recording begins.";

/** @type {LiveState["service"]} */
export const NO_CASE = {
  now: null,
  caseId: null,
  caseNumber: null,
  latestDescent: null,
  descents: {},
  traces: {},
  sides: [],
  frozenChangedMs: 0,
};

/** @type {LiveState["keys"]} */
export const NO_KEYS = { pending: null, typingUntilMs: 0, last: null, before: null };

/** @param {string} idPrefix @param {string} writer @returns {LiveState} */
export const liveState = (idPrefix, writer) => ({
  ...setDisplay(pageState(idPrefix), { view: "record" }),
  writer,
  link: "opening",
  options: null,
  service: NO_CASE,
  drafts: {},
  undo: { descent: null, unconfirmedId: null },
  freezeWish: null,
  plan: null,
  roomPlans: {},
  keys: NO_KEYS,
});

/** The draft whose form is open. @param {LiveState} state @returns {Draft | undefined} */
export const openDraft = ({ panel, drafts }) => drafts[panel?.draftKey ?? ""];

/** The latest that is known of a write's trajectory, even while the service is away. @param {LiveState} state @param {Pick<Origin, "caseId" | "descent"> | null} origin @returns {Shown | undefined} */
export const trajectoryOf = ({ service }, origin) =>
  origin?.caseId === service.caseId ? service.descents[origin.descent] : undefined;

/** The electrode that a draft is of: the empty text for all, and undefined until it is chosen. @param {Draft} draft @returns {string | undefined} */
export const electrodeOf = ({ values, annotation }) =>
  values.electrode ?? (annotation.electrode === null ? "" : annotation.electrode);

/** @param {Shown} shown @param {string | null | undefined} electrode */
export function trackIndexOf({ estimates }, electrode) {
  const index = estimates.findIndex((estimate) => estimate.electrode === electrode);
  return index < 0 ? null : index;
}

/** @param {LiveState} state */
function staleReasons({ link, service }) {
  if (link === "live") return service.now?.stale ?? [];
  if (link === "refused")
    return ["The display server refuses this page. Reload it and give the token."];
  return link === "opening" ? [] : ["No connection to the display server. Reconnecting."];
}

/** @param {LiveState} state @returns {View} */
export function viewOf(state) {
  const { service, selection } = state;
  const { now } = service;
  const isConnected = state.link === "live";
  const stale = staleReasons(state);
  const past = isConnected && Boolean(now?.only_not_live);
  const isOnShow = Boolean(now?.case_id);
  const latest = isOnShow ? service.descents[service.latestDescent ?? 0] : undefined;
  const shown = isOnShow
    ? service.descents[selection.descent ?? service.latestDescent ?? 0]
    : undefined;
  const reviewing = Boolean(shown) && shown !== latest;

  // The page shows the track of an open form.
  const draft = openDraft(state);
  const chosen =
    (shown && draft && trackIndexOf(shown, electrodeOf(draft))) ?? selection.trackIndex;
  const suggested = shown && trackIndexOf(shown, shown.estimates[0].suggestion?.electrode);
  const focus = chosen ?? suggested ?? 0;
  const sites = chosen === selection.trackIndex ? shown?.estimates[focus].sites : [];

  const isDescending = now && now.tips.length > 0 && !reviewing && !past && !shown?.final;
  const tips = isDescending ? now.tips : [];
  const isStale = stale.length > 0;
  const silence = past ? "No live signal" : "Silent while stale";
  return {
    now,
    stale,
    past,
    reviewing,
    shown,
    target: shown?.estimates[0].target ?? now?.next_target ?? now?.usual_target ?? null,
    focus,
    chosen,
    picked: sites?.find(({ index }) => index === selection.siteIndex) ?? null,
    live: now && {
      tips,
      tipMm: isDescending ? now.depth_mm : null,
      traces: service.traces,
      isStale,
      isPaused: now.paused,
    },
    audio: latest
      ? {
          trajectory: latest,
          silence: isStale ? silence : "",
          isEnough: !isStale && Boolean(now?.cue?.enough),
        }
      : null,
    isConnected,
    traceCount: now?.site_traces ?? 0,
    placeholder: { text: NO_TRACKS, isProblem: false },
    offsetRemedy: ". See Case",
    isReview: false,
    isBlind: Boolean(shown?.estimates[0].blind),
  };
}

/** The tip's site: the one that is being recorded, or else the last. @param {View} view @param {Shown} shown */
function presentSite({ now, reviewing, past }, shown) {
  const { sites } = shown.estimates[0];
  const last = sites.find(({ index }) => index === sites.length - 1);
  const isResting = !reviewing && !past && !shown.final && !now?.moving;
  const restingMm = isResting ? (now?.depth_mm ?? null) : null;
  const isAtLast = restingMm === last?.depth_mm && !now?.tips.some((tip) => tip.has_trace);
  if (restingMm !== null && !isAtLast) return { depth_mm: restingMm, index: sites.length };
  return last ?? { depth_mm: null, index: 0 };
}

/** How far a trajectory's depths have been corrected. @param {Shown} shown */
export const depthShiftOf = ({ setup }) => setup?.depth_shift_mm ?? 0;

/** What a write that began now would be of. @param {LiveState} state @returns {Origin | null} */
export function originOf(state) {
  const view = viewOf(state);
  const { shown, picked, chosen } = view;
  if (!shown) return null;
  const site = picked ?? presentSite(view, shown);
  const trackIndex = shown.estimates.length > 1 ? chosen : 0;
  const hasEnded = shown.final || view.reviewing;
  return {
    caseId: shown.case_id,
    descent: shown.descent,
    electrode: trackIndex === null ? null : shown.estimates[trackIndex].electrode,
    depthMm: site.depth_mm,
    depthShiftMm: depthShiftOf(shown),
    siteIndex: site.index,
    selection: picked && state.selection,
    isStale: view.stale.length > 0,
    hasEnded,
    isFrozen: shown.team.frozen,
    seenIds: shown.team.annotations.map(({ annotation }) => annotation.id ?? ""),
  };
}

/** Whether an origin's site may no longer have been where the tip was. @param {Origin} origin */
export const isDepthOld = ({ isStale, selection, hasEnded }) => isStale && !selection && !hasEnded;

/** The words of a button that writes, with the side that it writes to. @param {string} text @param {Shown} shown */
export const withSide = (text, { team }) => `${text}, ${team.side}`;
