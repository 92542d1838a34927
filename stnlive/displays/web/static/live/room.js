// @ts-check
// The Room view: where the tip is, what it is in, which track is best, and where the lead would go.

import { hasBorders } from "../shared/aims.js";
import { sizeOf } from "../shared/columns.js";
import { html, paint, rect, svg } from "../shared/dom.js";
import { signed } from "../shared/format.js";
import { key } from "../shared/legend.js";
import { byId, morph } from "../shared/morph.js";
import { sentence } from "../shared/notices.js";
import { borderRange, isWide, knownInterval, rangeText } from "../shared/precision.js";
import { leadInterval, leadTexts, newestFindings, roomLeads, roomTracks } from "./answers.js";
import { drawRoomAxis, drawRoomTrack, roomScale } from "./roombars.js";

/** @import { RoomTrack } from "./answers.js" */
/** @import { DrawnLead } from "./roombars.js" */
/** @import { Estimate, Interval, LiveState, Shown, View } from "../shared/types.js" */
/** @typedef {ReturnType<typeof roomLeads>} Leads */
/** @typedef {ReturnType<typeof newestFindings>} Findings */
/** @typedef {{ title: string, cell: (findings: Findings) => Element }} FigureRow */

/** The borders that the Room gives in figures: kind, title, and place among all three. */
const ENDS = /** @type {const} */ ([
  ["stn_entry", "Entry", 0],
  ["stn_exit", "Exit", 2],
]);

/** What the tip is in or, on a track that has ended, what was found. Any doubt follows in a word. @param {Findings} findings */
function drawTile({ estimate, wording, tip }) {
  const text = tip?.label ?? wording.status;
  // A finding says its own doubt, and so do the tip's words on a track with no entry.
  const isUnsaid = tip && (tip.doubtful || (wording.doubtful && estimate.stn_entry_mm !== null));
  const doubt = wording.reversal || (isUnsaid && "uncertain");
  const isInside = tip && !tip.doubtful && (tip.region === "dlor" || tip.region === "vmnr");
  return html(
    "div",
    { class: isInside ? `tile inside ${tip.region}` : "tile" },
    html("strong", {}, text),
    doubt && html("span", {}, doubt),
  );
}

/** @param {(Interval & { text: string }) | null} range @param {string} absence */
function drawFigure(range, absence) {
  const style = !range ? "absent" : isWide(range) ? "wide" : "";
  return html("p", { class: `room-figure ${style}` }, range?.text ?? absence);
}

/** @param {Estimate} estimate */
function latestChange(estimate) {
  const change = estimate.changes.at(-1);
  const known = change && knownInterval(estimate, change.depth_mm, change.interval);
  return known ? { ...known, text: rangeText(known) } : null;
}

/** The team's entry and exit on one track. @param {Estimate} estimate */
function teamText({ annotations }) {
  if (annotations.some(({ kind }) => kind === "no_stn")) return "no STN";
  const [entry, exit] = ENDS.map(([kind]) => {
    const depthMm = annotations.findLast((annotation) => annotation.kind === kind)?.depth_mm;
    return typeof depthMm === "number" ? signed(depthMm, 1) : "";
  });
  if (entry && exit) return `${entry} to ${exit}`;
  return entry ? `entry ${entry}` : exit && `exit ${exit}`;
}

/** The rows of figures under the bars. @param {Estimate[]} estimates @returns {FigureRow[]} */
function figureRows(estimates) {
  const { target, blind } = estimates[0];
  if (!hasBorders(target)) {
    /** @type {FigureRow["cell"]} */
    const cell = ({ estimate }) => drawFigure(latestChange(estimate), "none");
    return blind ? [] : [{ title: "Change", cell }];
  }
  /** @type {FigureRow[]} */
  const ours = ENDS.map(([kind, title, place]) => ({
    title,
    cell: ({ estimate, wording }) =>
      drawFigure(borderRange(estimate, kind), wording.borders[place].depth),
  }));
  /** @type {FigureRow} */
  const theirs = {
    title: "Team",
    cell: ({ estimate }) => html("p", { class: "room-figure theirs" }, teamText(estimate)),
  };
  return [...(blind ? [] : ours), ...(estimates.some(teamText) ? [theirs] : [])];
}

/** @param {string} id @param {string} title @param {unknown} headline @param {unknown[]} lines */
const drawAnswer = (id, title, headline, ...lines) =>
  html(
    "section",
    { class: "answer", "data-id": id },
    html("h2", {}, title),
    headline && html("strong", {}, headline),
    lines.map((text) => text && html("p", {}, text)),
  );

/** @param {RoomTrack | undefined} best @param {Shown} shown */
function drawBest(best, shown) {
  const { target, blind } = shown.estimates[0];
  if (blind) return drawAnswer("best", "Best track", null, "Withheld in shadow");
  if (!hasBorders(target)) return drawAnswer("best", "Best track", null, "The team's to choose");
  const title = shown.final ? "Best track" : "Best track so far";
  if (!best) return drawAnswer("best", title, null, shown.final ? "None" : "None yet");
  const isDoubtful = best.shown.wording[best.trackIndex].doubtful;
  return drawAnswer("best", title, html("bdi", {}, best.name), isDoubtful && "but uncertain");
}

/** @param {LiveState} state @param {RoomTrack | undefined} best @param {Leads["ours"]} lead */
function drawProposal({ options }, best, lead) {
  if (!best || !options) return null;
  const say = (/** @type {string} */ text) => drawAnswer("lead", "Lead", null, text);
  if (!options.lead) return say("No usual lead is set");
  if (!lead) return say("Placed once the exit is reached");
  if (!lead.plan) return say("Not placed yet");
  const { proposal } = lead.plan;
  if (proposal.lowest_contact_mm === null)
    return say(`None: ${proposal.reason.replace(/^.*?: |\.$/g, "")}`);
  const [headline, range] = leadTexts(best.estimate, proposal);
  const title = options.leads.find(({ name }) => name === options.lead)?.title;
  const model = html("bdi", { class: "aside model" }, title);
  const point = html("span", { class: "aside" }, "lowest contact's edge");
  return drawAnswer("lead", "Lead", headline, range, point, model);
}

/** @param {Leads["theirs"]} lead */
function drawTeamsLead(lead) {
  if (!lead) return null;
  const { kind, depth_mm } = lead.annotation;
  const where = [html("bdi", {}, lead.track.name), ` at ${signed(depth_mm ?? 0, 1)}`];
  return drawAnswer("theirs", kind === "lead" ? "Team's lead" : "Team's plan", null, where);
}

/** @param {Estimate} estimate */
function drawKey({ target, blind }) {
  const fade = [0.25, 0.55, 1].map((share, i) =>
    svg("rect", { x: 1, y: 1 + 5 * i, width: 14, height: 5, "fill-opacity": share }),
  );
  const bracket = svg("path", { d: "M11 2H5V14h6", class: "bracket" });
  const isLikelihood = hasBorders(target) && !blind;
  return html(
    "ul",
    { class: "legend", "aria-label": "Key" },
    key(svg("g", { class: "fade-key" }, fade), isLikelihood ? "Likelier STN" : "Louder"),
    !blind && key(bracket, hasBorders(target) ? "Border's range" : "Change's range"),
    key(rect(1, 5, 14, 6, "team-key"), "Team's marks"),
  );
}

/** What waits for someone at another screen, since the Room has no way to answer. @param {LiveState} state */
export function waitingText({ notices, prompt }) {
  const isUnsaved = prompt || notices.some(({ isFailure }) => isFailure);
  const texts = [document.body.dataset.waiting, isUnsaved && "an edit is not saved: see Record."];
  return texts.flatMap((text) => (text ? sentence(text) : [])).join(" ");
}

/** @param {RoomTrack} track @param {Leads} leads @returns {DrawnLead[]} */
function leadsOn({ estimate }, { ours, theirs }) {
  /** @type {DrawnLead[]} */
  const drawn = [];
  if (theirs?.plan && theirs.track.estimate === estimate)
    drawn.push({ plan: theirs.plan, whose: "theirs", interval: null });
  if (ours?.plan && ours.track.estimate === estimate)
    drawn.push({
      plan: ours.plan,
      whose: "ours",
      interval: leadInterval(estimate, ours.plan.proposal),
    });
  return drawn;
}

/** @param {HTMLElement} holder @param {RoomTrack[]} tracks @param {Leads} leads @param {View} view */
function paintBars(holder, tracks, leads, { shown, live }) {
  const [axis, ...plots] = holder.querySelectorAll("[data-picture]");
  const [axisSize, size] = [sizeOf(axis), sizeOf(plots[0])];
  const tipMm = live?.tipMm ?? null;
  const estimates = tracks.map(({ estimate }) => estimate);
  const plans = tracks.flatMap((track) => leadsOn(track, leads)).map(({ plan }) => plan);
  const scale = roomScale(estimates, tipMm, plans, size.height);
  const layout = JSON.stringify([size, scale.y(0), scale.y(1)]);
  paint(axis, [layout], () => drawRoomAxis(axisSize, scale));
  tracks.forEach((track, i) => {
    const frame = {
      size,
      scale,
      tipMm: track.shown === shown ? tipMm : null,
      leads: leadsOn(track, leads),
    };
    const inputs = [track.estimate, layout, frame.tipMm, ...frame.leads.map(({ plan }) => plan)];
    paint(plots[i], inputs, () => drawRoomTrack(track.estimate, frame));
  });
}

/** @param {LiveState} state @param {View} view */
export function paintRoom(state, view) {
  const holder = byId("room");
  const { shown } = view;
  if (!shown) return morph(holder, html("p", { class: "empty" }, "No trajectory yet"));
  const { tracks, best } = roomTracks(state, shown);
  const leads = roomLeads(state, shown);
  const rows = figureRows(tracks.map(({ estimate }) => estimate));
  const plot = () => html("div", { class: "room-plot", "data-picture": "" });
  const axis = html(
    "div",
    { class: "room-axis" },
    html("span"),
    html("span"),
    plot(),
    rows.map(({ title }) => html("p", {}, title)),
  );
  const columns = tracks.map((track) => {
    const isBest = track.estimate === best?.estimate && tracks.length > 1;
    const findings = newestFindings(track, view);
    return html(
      "section",
      { class: `room-track${isBest ? " is-best" : ""}` },
      html("h2", {}, isBest && "★ ", html("bdi", {}, track.name)),
      drawTile(findings),
      plot(),
      rows.map(({ cell }) => cell(findings)),
    );
  });
  const answers = [
    drawBest(best, shown),
    drawProposal(state, best, leads.ours),
    drawTeamsLead(leads.theirs),
  ];
  holder.classList.toggle("is-behind", Boolean(view.now?.ahead));
  morph(holder, [
    html("div", { class: "room-tracks", "data-rows": rows.length }, axis, columns),
    html("div", { class: "answers" }, answers, drawKey(shown.estimates[0])),
  ]);
  paintBars(holder, tracks, leads, view);
}
