// @ts-check
// What this viewer listens to: the controls, the live connection, and when it must fall silent.

import { button, html, paint } from "./dom.js";
import { signed } from "./format.js";
import { causeOf, tell } from "./notice.js";
import { openPanel } from "./panel.js";
import { parseSignal } from "./samples.js";
import { Speaker } from "./speaker.js";

/** @import { Estimate, Shown, Site, View } from "./types.js" */

/** Signal that took this much longer than the quickest to arrive is not played. */
const LATE_S = 0.1;
/** How fast two machines' clocks may drift apart, in seconds per second. */
const DRIFT = 0.001;

const settings = { electrode: "", volume: 0.7, muted: false, spikesOnly: false, tone: false };
/** @type {Speaker | null} */
let speaker = null;
/** @type {WebSocket | null} */
let socket = null;
/** @type {View | null} */
let latest = null;
let replayed = "";
let requests = 0;
let wasEnough = false;

function awake() {
  speaker ??= new Speaker(() => latest && followSound(latest));
  speaker.wake();
  return speaker;
}

/** The RMS of a track's quiet baseline, or with no site yet that of a typical one. @param {Estimate} [estimate] */
function baselineOf(estimate) {
  const site = estimate?.sites.find(({ nrms }) => nrms);
  const rms = site?.rms_uv ?? site?.rms_counts;
  return rms && site?.nrms ? rms / site.nrms : 9;
}

const currentOf = (/** @type {View} */ { now, descents }) =>
  descents.get(now?.descents.at(-1)?.descent ?? 0);

/** @param {string} electrode */
function connect(electrode) {
  const opened = new WebSocket(
    new URL(`listen?${new URLSearchParams({ electrode })}`, location.href).href.replace(
      /^http/,
      "ws",
    ),
  );
  let [offsetS, lastSeenS] = [Infinity, 0];
  opened.binaryType = "arraybuffer";
  opened.addEventListener("message", ({ data }) => {
    const [signal, nowS] = [parseSignal(data), performance.now() / 1000];
    offsetS = Math.min(offsetS + DRIFT * (nowS - lastSeenS), nowS - signal.clockS);
    lastSeenS = nowS;
    if (
      opened !== socket ||
      !speaker ||
      !latest ||
      speaker.replaying ||
      nowS - signal.clockS - offsetS > LATE_S
    )
      return;
    speaker.baselineUv = baselineOf(
      currentOf(latest)?.estimates.find((track) => track.electrode === electrode),
    );
    speaker.playLive(signal);
  });
  return opened;
}

function hangUp() {
  socket?.close();
  socket = null;
  if (!speaker?.replaying) speaker?.stop();
}

/** Keeps the sound in step with the page. A stale page is silent. @param {View} view */
export function followSound(view) {
  latest = view;
  const present = currentOf(view)?.estimates.some(
    ({ electrode }) => electrode === settings.electrode,
  );
  const wanted = present && !settings.muted && !view.stale.length;
  if (!wanted || socket?.readyState === WebSocket.CLOSED) hangUp();
  else socket ??= connect(settings.electrode);
  if (speaker)
    [speaker.volume, speaker.spikesOnly] = [
      settings.muted ? 0 : settings.volume,
      settings.spikesOnly,
    ];

  const enough = Boolean(view.now?.cue?.enough) && !view.stale.length;
  if (enough && !wasEnough && settings.tone) speaker?.chime();
  wasEnough = enough;

  const text = statusText(view, Boolean(present));
  const status = /** @type {HTMLElement} */ (document.getElementById("sound"));
  status.classList.toggle("recorded", Boolean(speaker?.replaying));
  paint(
    status,
    [text],
    () =>
      text && [
        html("bdi", {}, `♪ ${text}`),
        speaker?.replaying && button("Stop", () => applySettings({}, true)),
      ],
  );
}

/** What is audible, which is never more than the browser plays. @param {View} view @param {boolean} isListening */
function statusText(view, isListening) {
  const isWanted = isListening || settings.tone || speaker?.replaying;
  if (settings.muted || (isWanted && !settings.volume)) return "Muted";
  if (!isWanted) return "";
  if (!speaker?.isRunning) return "Sound paused: tap";
  if (speaker.replaying) return `Not live: ${replayed}`;
  if (!isListening) return "";
  if (view.stale.length) return view.past ? "No live signal" : "Silent while stale";
  if (!speaker.isLive) return "No live signal";
  // The sound is always of the present trajectory, which may not be the one on show.
  return `Live: ${settings.electrode}${view.reviewing ? `, ${currentOf(view)?.team.side}` : ""}`;
}

/** @param {Partial<typeof settings>} newSettings */
function applySettings(newSettings, stopping = false) {
  Object.assign(settings, newSettings);
  if (stopping) speaker?.stop();
  if ("electrode" in newSettings) hangUp();
  awake();
  if (latest) followSound(latest);
}

export const toggleMute = () => applySettings({ muted: !settings.muted });

/** @param {Response} answer */
async function causeIn(answer) {
  const isJson = answer.headers.get("Content-Type")?.includes("json");
  return isJson ? (await answer.json()).error : answer.text();
}

/** @param {Shown} shown @param {Estimate} estimate @param {Site} site */
export async function fetchSite({ case_id, descent }, { electrode }, { index }) {
  const answer = await fetch(
    `signal?${new URLSearchParams({ case_id, descent: `${descent}`, electrode, index: `${index}` })}`,
  );
  if (!answer.ok) throw new Error(await causeIn(answer));
  return parseSignal(await answer.arrayBuffer());
}

/** @param {Shown} shown @param {Estimate} estimate @param {Site} site */
export async function playSite(shown, estimate, site) {
  const [player, request] = [awake(), ++requests];
  try {
    const signal = await fetchSite(shown, estimate, site);
    if (request !== requests) return;
    applySettings({});
    player.baselineUv = baselineOf(estimate);
    player.playRecorded(signal, () => latest && followSound(latest));
    replayed = `${estimate.electrode} at ${signed(site.depth_mm)}, ${shown.team.side}`;
    applySettings({});
  } catch (error) {
    tell(`Cannot play it. ${causeOf(error)}`, true);
  }
}

/** @param {View} opened */
export function openSound(opened) {
  const volume = html("input", {
    type: "range",
    min: 0,
    max: 1,
    step: 0.05,
    value: settings.volume,
  });
  volume.addEventListener("input", () => applySettings({ volume: Number(volume.value) }));
  const [tracks, switches] = [html("div", { class: "pairs" }), html("div", { class: "pairs" })];
  /** @param {string} text @param {boolean} pressed @param {Partial<typeof settings>} newSettings */
  const choice = (text, pressed, newSettings) =>
    button(html("bdi", {}, text), () => [applySettings(newSettings), latest && refresh(latest)], {
      "aria-pressed": pressed,
    });
  /** @param {View} view */
  const refresh = (view) => {
    const names = [...(currentOf(view)?.estimates.map(({ electrode }) => electrode) ?? []), ""];
    paint(tracks, [names.join("\n"), settings.electrode], () =>
      names.map((name) => choice(name || "Off", name === settings.electrode, { electrode: name })),
    );
    const { muted, spikesOnly, tone } = settings;
    paint(switches, [muted, spikesOnly, tone], () => [
      choice("Mute", muted, { muted: !muted }),
      choice("Spikes only", spikesOnly, { spikesOnly: !spikesOnly }),
      choice("Tone at enough", tone, { tone: !tone }),
    ]);
  };
  const body = html(
    "div",
    {},
    html("p", { class: "hint" }, "Listen to"),
    tracks,
    html("label", { class: "field" }, "Volume", volume),
    switches,
  );
  openPanel(opened, { title: "Sound", body, refresh, ofNoTrajectory: true });
}

/** Browsers stop the sound when the screen goes off, and let only a tap or a key start it again. */
export function wakeSoundOnInput() {
  for (const type of ["click", "keydown", "visibilitychange"]) {
    document.addEventListener(type, () => speaker && !speaker.isRunning && speaker.wake());
  }
}
