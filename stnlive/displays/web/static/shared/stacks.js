// @ts-check
// The stacked traces, which take the place of the plots while they are switched on.

import { sizeOf } from "./columns.js";
import { paint } from "./dom.js";
import { HEAD, rowHeightOf } from "./scales.js";
import { tracesOf } from "./sitetraces.js";
import { drawStack, stackScale, stackSeconds } from "./stack.js";
import { traceLimit } from "./trace.js";

/** @import { PageState, PlotActions, Scene, Shown, Site } from "./types.js" */

/** @param {PageState} state @param {Shown} shown */
const scaleOf = (state, shown) => ({
  gain: state.display.gain,
  limitUv: traceLimit(shown.estimates),
  seconds: stackSeconds(tracesOf(state, shown, 0)),
});

/** It stands beside the gain, where no scrolling hides it. @param {PageState} state @param {Shown} shown */
export const stackScaleText = (state, shown) =>
  stackScale(scaleOf(state, shown), shown.estimates[0].unit);

/** @param {PageState} state @param {Scene} scene @param {PlotActions} actions */
export function paintStacks(state, { shown, picked, focus, isReview }, { onTrace }) {
  const { isStacked } = state.display;
  document.body.classList.toggle("stacked", isStacked);
  if (!isStacked || !shown) return;
  const holders = /** @type {HTMLElement[]} */ ([...document.querySelectorAll("#columns .stack")]);
  const scale = scaleOf(state, shown);
  // They follow the newest site, unless the viewer has scrolled up.
  const { scrollHeight, scrollTop, clientHeight } = holders[0];
  const isFollowing = scrollHeight - scrollTop - clientHeight < 8 && !isReview;
  shown.estimates.forEach((estimate, trackIndex) => {
    const holder = holders[trackIndex];
    const traces = tracesOf(state, shown, trackIndex);
    const frame = { ...sizeOf(holder), ...scale, picked: trackIndex === focus ? picked : null };
    // In a review each trace is level with its site in the plot.
    const rows = isReview
      ? { top: HEAD, height: rowHeightOf(estimate.sites, frame.height) }
      : undefined;
    const onPick = (/** @type {Site} */ site) => onTrace(trackIndex, site);
    paint(holder, [estimate, traces, ...Object.values(frame)], () =>
      drawStack(estimate, traces, { ...frame, rows, onPick }),
    );
    const wanted = isFollowing ? holder.scrollHeight - holder.clientHeight : scrollTop;
    if (Math.abs(holder.scrollTop - wanted) > 1) holder.scrollTop = wanted;
    holder.onscroll = () => {
      for (const other of holders) {
        if (other.scrollTop !== holder.scrollTop) other.scrollTop = holder.scrollTop;
      }
    };
  });
}
