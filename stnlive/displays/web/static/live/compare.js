// @ts-check
// All tracks of one side on one scale, whichever trajectory they are from.

import { drawCaveats } from "../shared/caveats.js";
import { sizeOf } from "../shared/columns.js";
import { hasChanged, html } from "../shared/dom.js";
import { withMinus } from "../shared/format.js";
import { trackFrame, USUAL_LANES } from "../shared/lanes.js";
import { drawLegend } from "../shared/legend.js";
import { depthRange, depthScale, drawAxis } from "../shared/scales.js";
import { drawTrack } from "../shared/track.js";
import { drawBenGun } from "./bengun.js";

/** @import { PanelContent, Service, Shown, Side } from "../shared/types.js" */

/** @param {Element} body @param {Shown} shown @param {Service["descents"]} descents @param {Side} side */
function drawSide(body, shown, descents, { side, tracks, suggestion, disputed, longest }) {
  const known = tracks.flatMap((track) => {
    const descent = descents[track.descent];
    return descent
      ? [
          {
            ...track,
            estimate: descent.estimates[track.track_index],
            wording: descent.wording[track.track_index],
          },
        ]
      : [];
  });
  const plots = known.map(() => html("div", { class: "plot" }));
  const axis = html("div", { class: "plot axis" });
  const legend = html("div", { class: "compared-key" });
  const columns = known.map(({ name, hole, wording }, i) => [
    html(
      "header",
      { class: wording.doubtful ? "doubtful" : "" },
      html("h3", {}, `${i + 1}. `, html("bdi", {}, name), suggestion?.electrode === name && " ★"),
      html("p", { class: "hint" }, hole ? `${hole} hole` : "hole not set"),
      html("p", {}, html("b", {}, wording.status), " ", wording.lengths),
      drawCaveats(wording),
    ),
    plots[i],
  ]);
  const apart =
    disputed &&
    html(
      "p",
      { class: "caution" },
      `The name of this trajectory contradicts its side, so it is not compared with those of the ${side} side.`,
    );
  const best = suggestion && [
    html(
      "b",
      {},
      `★ Suggested${disputed ? "" : ` on the ${side} side`}: `,
      html("bdi", {}, suggestion.electrode),
    ),
    ". ",
    withMinus(suggestion.reason),
  ];
  const noneText = shown.estimates[0].blind ? "In shadow." : "No track is suggested.";
  const diagram = drawBenGun(
    { side, ben_gun: shown.setup?.ben_gun ?? null },
    known.map(({ hole }) => hole),
  );
  body.replaceChildren(
    html(
      "div",
      { class: "verdict" },
      diagram,
      html("p", {}, best ?? html("bdi", {}, longest || noneText)),
      apart,
    ),
    html("div", { class: "compared", tabindex: 0 }, html("div"), axis, columns),
    legend,
  );

  const estimates = known.map(({ estimate }) => estimate);
  // The trajectories stopped at different depths, so the range is that of all their sites.
  const sites = estimates.flatMap((estimate) => estimate.sites);
  const range = depthRange(
    estimates.map((estimate) => ({ ...estimate, sites })),
    null,
    true,
  );
  function measuredFrame() {
    const size = sizeOf(plots[0] ?? axis);
    return trackFrame(estimates, USUAL_LANES.record, size, depthScale(range, size.height));
  }
  // The key comes first, since it takes its room from the plots.
  legend.append(drawLegend(estimates, measuredFrame()));
  const frame = measuredFrame();
  axis.append(drawAxis(sizeOf(axis), frame.scale));
  estimates.forEach((estimate, i) => plots[i].append(drawTrack(estimate, frame)));
}

/** @param {Service} service @param {Shown} shown @returns {PanelContent} */
export function drawComparison({ sides, descents }, shown) {
  const title = `All tracks of this side, ${shown.team.side_and_name}`;
  const side = sides.find(({ tracks }) => tracks.some(({ descent }) => descent === shown.descent));
  if (!side) {
    const advice = html(
      "p",
      { class: "caution" },
      "This trajectory's side is not set. Set it under Case.",
    );
    return { title, body: html("div", {}, advice), isWide: true };
  }
  /** @param {HTMLElement} frame */
  function paintPictures(frame) {
    const holder = /** @type {Element} */ (frame.querySelector(".comparison"));
    if (hasChanged(holder, [side, shown, holder.clientWidth, holder.clientHeight])) {
      drawSide(holder, shown, descents, /** @type {Side} */ (side));
    }
  }
  return {
    title,
    body: html("div", { class: "comparison", "data-picture": "" }),
    isWide: true,
    paintPictures,
  };
}
