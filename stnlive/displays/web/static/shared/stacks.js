// @ts-check
// The stacked traces of the live page, which take the place of the plots while they are switched on.

import { sizeOf } from "./columns.js";
import { paint } from "./dom.js";
import { playSite } from "./sound.js";
import { drawStack, stackSeconds } from "./stack.js";
import { traceLimit } from "./trace.js";

/** @import { Shown, Site, Trace, View } from "./types.js" */

const GAINS = [0.125, 0.25, 0.5, 0.7, 1, 1.4, 2, 4];

/** In a review the rows shrink until the whole track is in view, and nothing is followed. */
export const stacks = { on: false, gain: 1, isReview: false };
const REVIEW_ROW = 8;
/** Of the trajectory on show, by the index of the track and then of the site. @type {Record<number, Trace>[]} */
let traces = [];
let [held, asked, arrivals] = ["", "", 0];

const holders = () =>
  /** @type {HTMLElement[]} */ ([...document.querySelectorAll("#columns .stack")]);

/** @param {Shown} shown @param {() => void} repaint */
async function fetchMissing({ case_id, descent, estimates }, repaint) {
  const into = traces;
  const fetches = estimates.map(async ({ electrode }, trackIndex) => {
    let first = 0;
    while (first in into[trackIndex]) first++;
    const answer = await fetch(
      `traces?${new URLSearchParams({ case_id, descent: `${descent}`, electrode, first: `${first}` })}`,
    );
    Object.assign(into[trackIndex], await answer.json());
  });
  await Promise.all(fetches).catch(() => (asked = ""));
  arrivals++;
  if (asked) repaint();
}

/** @param {() => void} repaint */
function paintGain(repaint) {
  /** @type {HTMLElement} */ (document.getElementById("gain")).hidden = !stacks.on;
  for (const [id, step] of Object.entries({ "less-gain": -1, "more-gain": 1 })) {
    const control = /** @type {HTMLButtonElement} */ (document.getElementById(id));
    const next = GAINS[GAINS.indexOf(stacks.gain) + step];
    control.disabled = next === undefined;
    control.onclick = () => {
      stacks.gain = next;
      repaint();
    };
  }
}

/**
 * @param {View} view
 * @param {(trackIndex: number, site: Site) => boolean | void} onPick With true, the site is not played.
 * @param {() => void} repaint
 */
export function paintStacks({ now, shown, picked, focus, connected }, onPick, repaint) {
  document.body.classList.toggle("stacked", stacks.on);
  paintGain(repaint);
  if (!stacks.on || !shown) return;
  const trajectory = `${shown.case_id} ${shown.descent}`;
  if (held !== trajectory) [held, traces] = [trajectory, shown.estimates.map(() => ({}))];
  if (connected && asked !== `${held} ${now?.site_traces}`) {
    asked = `${held} ${now?.site_traces}`;
    fetchMissing(shown, repaint);
  }
  const [all, limitUv, seconds] = [holders(), traceLimit(shown.estimates), stackSeconds(traces[0])];
  // They follow the newest site, unless the viewer has scrolled up.
  const isAtEnd = all[0].scrollHeight - all[0].scrollTop - all[0].clientHeight < 8;
  const following = isAtEnd && !stacks.isReview;
  const top = all[0].scrollTop;
  shown.estimates.forEach((estimate, trackIndex) => {
    const [holder, pickedHere] = [all[trackIndex], trackIndex === focus ? picked : null];
    const { width, height } = sizeOf(holder);
    /** @param {Site} site */
    const pick = (site) => {
      if (!onPick(trackIndex, site)) playSite(shown, estimate, site);
    };
    paint(holder, [estimate, arrivals, width, height, stacks.gain, pickedHere], () =>
      drawStack(estimate, traces[trackIndex], {
        width,
        height,
        leastRow: stacks.isReview ? REVIEW_ROW : undefined,
        gain: stacks.gain,
        limitUv,
        seconds,
        picked: pickedHere,
        onPick: pick,
      }),
    );
    const wanted = following ? holder.scrollHeight - holder.clientHeight : top;
    if (Math.abs(holder.scrollTop - wanted) > 1) holder.scrollTop = wanted;
    holder.onscroll = () =>
      holders().forEach(
        (other) => other.scrollTop !== holder.scrollTop && (other.scrollTop = holder.scrollTop),
      );
  });
}
