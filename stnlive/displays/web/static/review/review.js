// @ts-check
// The page over past cases: the live page's pictures and sound, around a rater's marks.

import { hasBorders } from "../shared/aims.js";
import { paintColumns } from "../shared/columns.js";
import { html, paint } from "../shared/dom.js";
import { drawLegend } from "../shared/marks.js";
import { dismissPromptOnOtherInput } from "../shared/notice.js";
import { keepPanelBelowHeader, refreshPanel } from "../shared/panel.js";
import { paintSide } from "../shared/side.js";
import { followSound, wakeSoundOnInput } from "../shared/sound.js";
import { paintStacks, stacks } from "../shared/stacks.js";
import { paintCases } from "./caselist.js";
import { withMarksDrawn } from "./marking.js";
import { hint, listenToRater, paintMarkingTools } from "./markingtools.js";
import { goTo, markSite, onReview, pickSite, refresh, review } from "./rating.js";

/** @import { Mark, Shown, Site } from "../shared/types.js" */

const REFRESH_MS = 1000;
const byId = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
/** @type {{ marks: Mark[], shown: Shown } | null} */
let drawn = null;
let byPsi1 = false;

/** The track on show with its marks. It stays the same object until they change. */
function shownTrack() {
  const { track } = review;
  if (!track) return undefined;
  if (drawn?.marks !== track.marks) {
    const estimates = [withMarksDrawn(track.shown.estimates[0], track.marks)];
    drawn = { marks: track.marks, shown: { ...track.shown, estimates } };
  }
  return drawn.shown;
}

/** The view that the live page's modules take. Nothing in it is live. @returns {any} */
function currentView() {
  const now = { descents: [], site_traces: 0 };
  const still = { stale: [], descents: new Map(), traces: new Map(), focus: 0, past: true };
  const connected = !review.outage;
  const offsetRemedy = ". See [case] in the settings";
  return {
    ...still,
    offsetRemedy,
    now,
    shown: shownTrack(),
    picked: review.picked,
    connected,
    byPsi1,
  };
}

function paintHeader() {
  const { archive, track, position, outage } = review;
  const word = outage ? "NOT SAVING" : archive?.blind ? "BLIND REVIEW" : "REVIEW";
  document.body.dataset.state = outage ? "stale" : "review";
  document.title = `${word} · stnlive`;
  const name = archive?.cases[position.number].name ?? "";
  paint(byId("state"), [word, outage, name, track], () => {
    const { trajectory, team, estimates } = track?.shown ?? {};
    const which = track && `${trajectory} ${estimates?.[0].electrode}`;
    const detail = track && `${team?.side}${track.interrupted ? ", cut short" : ""}`;
    return [
      html("strong", {}, word),
      outage
        ? html("span", {}, outage)
        : html(
            "div",
            { class: "which" },
            html("bdi", {}, name),
            html("b", {}, html("bdi", {}, which), detail && `, ${detail}`),
          ),
    ];
  });
  const calibration = /** @type {any} */ (track?.shown.estimates[0])?.calibration;
  const about = [
    archive?.rater && `Rater: ${archive.rater}`,
    calibration && `Calibration ${calibration}`,
  ];
  const text = about.filter(Boolean).join(". ");
  paint(byId("source"), [text], () => [
    html("b", {}, "Past case, not live"),
    html("bdi", {}, text),
  ]);
  const advice = hint();
  paint(byId("action-banner"), [advice], () => html("bdi", {}, advice));
}

/** @param {number} _ @param {Site} site */
function onTrace(_, site) {
  const isMarking = Boolean(review.markingTool && review.archive?.may_write);
  if (isMarking) markSite(site);
  else pickSite(site);
  return isMarking;
}

function render() {
  const view = currentView();
  const { archive, position, problem, markingTool } = review;
  const estimate = view.shown?.estimates[0];
  const onPlot = (/** @type {number} */ _, /** @type {Site} */ site) => pickSite(site);
  document.body.classList.toggle("blind", Boolean(archive?.blind));
  document.body.classList.toggle("marking", Boolean(markingTool));
  paintHeader();
  paintMarkingTools();
  if (archive) paintCases(byId("cases"), archive, position, goTo);
  const target = estimate?.target;
  if (target) paint(byId("legend"), [target], () => drawLegend(target, archive?.blind));
  byId("confidences").hidden = !target || !hasBorders(target) || Boolean(archive?.blind);
  followSound(view);
  refreshPanel(view);
  if (estimate) {
    paintColumns(view, onPlot, render);
    paintStacks(view, onTrace, render);
  } else {
    byId("columns").dataset.count = "0";
    const attributes = problem ? { role: "alert", class: "caution" } : {};
    paint(byId("columns"), [0, problem], () =>
      html("p", attributes, problem || "Reading the case…"),
    );
  }
  paintSide(view, onPlot);
}

async function keepUp() {
  await refresh();
  setTimeout(keepUp, REFRESH_MS);
}

function start() {
  dismissPromptOnOtherInput();
  keepPanelBelowHeader();
  wakeSoundOnInput();
  document.body.classList.add("review");
  byId("columns").before(html("nav", { id: "cases", "aria-label": "Cases" }));
  Object.assign(stacks, { on: true, isReview: true });
  byId("by-psi-1").addEventListener("click", () => {
    byPsi1 = !byPsi1;
    byId("by-psi-1").setAttribute("aria-pressed", `${byPsi1}`);
    render();
  });
  addEventListener("resize", render);
  onReview(render);
  listenToRater();
  render();
  keepUp();
}

// Node imports this file too, and has no page to start.
if (globalThis.document) start();
