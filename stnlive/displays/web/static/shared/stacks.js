// @ts-check
// The stacked traces, which take the place of the plots while they are switched on.

import { sizeOf } from "./columns.js";
import { paint } from "./dom.js";
import { tracesOf } from "./sitetraces.js";
import { drawStack, stackSeconds } from "./stack.js";
import { traceLimit } from "./trace.js";

/** @import { PageState, PlotActions, Scene } from "./types.js" */

/** In a review the rows shrink to this, so that the whole track is in view. */
const REVIEW_ROW = 8;

/** @param {PageState} state @param {Scene} scene @param {PlotActions} actions */
export function paintStacks(state, { shown, picked, focus, isReview }, { onTrace }) {
  const { isStacked, gain } = state.display;
  document.body.classList.toggle("stacked", isStacked);
  if (!isStacked || !shown) return;
  const holders = /** @type {HTMLElement[]} */ ([...document.querySelectorAll("#columns .stack")]);
  const limitUv = traceLimit(shown.estimates);
  const seconds = stackSeconds(tracesOf(state, shown, 0));
  // They follow the newest site, unless the viewer has scrolled up.
  const { scrollHeight, scrollTop, clientHeight } = holders[0];
  const isFollowing = scrollHeight - scrollTop - clientHeight < 8 && !isReview;
  shown.estimates.forEach((estimate, trackIndex) => {
    const holder = holders[trackIndex];
    const traces = tracesOf(state, shown, trackIndex);
    const frame = {
      ...sizeOf(holder),
      leastRow: isReview ? REVIEW_ROW : undefined,
      gain,
      limitUv,
      seconds,
      picked: trackIndex === focus ? picked : null,
    };
    paint(holder, [estimate, traces, ...Object.values(frame)], () =>
      drawStack(estimate, traces, { ...frame, onPick: (site) => onTrace(trackIndex, site) }),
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
