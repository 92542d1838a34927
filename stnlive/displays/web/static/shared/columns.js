// The middle of the page: the depth axis, and a column for each electrode.

import { drawBorders, drawName, drawRegion } from "./card.js";
import { drawCaveats } from "./caveats.js";
import { hasChanged, html, paint } from "./dom.js";
import { trackFrame } from "./lanes.js";
import { drawLegend } from "./legend.js";
import { morph } from "./morph.js";
import { depthRange, depthScale, drawAxis, rowScale } from "./scales.js";
import { lanesOf } from "./state.js";
import { drawTeamBorders } from "./team.js";
import { drawTrace, traceLimit } from "./trace.js";
import { drawTip, drawTrack } from "./track.js";

/** In the pictures' own units, which grow with the page's text and are never under a pixel. */
export function sizeOf(element) {
  const unit = Math.max(parseFloat(getComputedStyle(document.documentElement).fontSize) / 16, 1);
  const box = element.getBoundingClientRect();
  const [width, height] = [Math.min(element.clientWidth, box.width), Math.min(element.clientHeight, box.height)];
  return { width: Math.max(width / unit, 1), height: Math.max(height / unit, 1) };
}

function emptyColumn() {
  const part = (name, ...children) => html("div", { class: name }, children);
  const name = html("h2", { class: "name" });
  const card = part("card", name, part("now"), part("figures"), part("caveats"));
  card.tabIndex = 0;
  const plot = part("plot", part("track"), part("overlay"), part("stack"));
  return html("section", { class: "column" }, card, plot, part("live-trace"));
}

const frames = new WeakMap();

/** Paints the key, and returns the tracks' frame. The key depends on the plots' width, and their height on the key. */
function layOut(plot, estimates, range, wanted, offsetRemedy) {
  const frameAt = (size) => trackFrame(estimates, wanted, size, range ? depthScale(range, size.height) : rowScale(estimates[0].sites, size.height));
  const inputsAt = (size) => [estimates, wanted, JSON.stringify(range), size.width, size.height];
  let size = sizeOf(plot);
  if (hasChanged(plot, inputsAt(size))) {
    morph(document.getElementById("legend"), drawLegend(estimates, frameAt(size), offsetRemedy));
    size = sizeOf(plot);
    hasChanged(plot, inputsAt(size));
    frames.set(plot, frameAt(size));
  }
  return frames.get(plot);
}

/** Returns the frame that the tracks were drawn in, or null if there are none. */
export function paintColumns({ display }, { shown, live, focus, chosen, picked, placeholder, offsetRemedy, isReview }, { onPick, onTrack }) {
  const holder = document.getElementById("columns");
  const estimates = shown?.estimates ?? [];
  holder.dataset.count = estimates.length;
  paint(holder, [estimates.length, !shown && placeholder.text], () =>
    estimates.length
      ? [html("div", { id: "axis" }), estimates.map(emptyColumn)]
      : html("p", placeholder.isProblem ? { role: "alert", class: "caution" } : {}, placeholder.text),
  );
  if (!estimates.length) {
    morph(document.getElementById("legend"), null);
    return null;
  }

  const columns = [...holder.querySelectorAll(".column")];
  const part = (place, name) => columns[place].querySelector(`.${name}`);
  const { tips = [], tipMm = null, traces = {}, isStale = false, isPaused = false } = live ?? {};

  // The cards come first, because they decide how much room is left for the plots.
  estimates.forEach((estimate, place) => {
    const [wording, tip] = [shown.wording[place], tips[place]];
    columns[place].classList.toggle("chosen", place === chosen && estimates.length > 1);
    part(place, "card").onclick = () => onTrack(place);
    part(place, "card").onkeydown = (event) => {
      const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
      if (event.key === "Enter") onTrack(place);
      if (!step || !estimate.sites.length) return;
      event.preventDefault();
      const row = estimate.sites.findIndex((site) => site.index === picked?.index);
      onPick(place, row < 0 ? estimate.sites.at(step < 0 ? -1 : 0) : (estimate.sites[row + step] ?? estimate.sites[row]));
    };
    columns[place].classList.toggle("final", estimate.final);
    columns[place].classList.toggle("best", estimate.suggestion?.electrode === estimate.electrode);
    paint(part(place, "name"), [estimate], () => drawName(estimate));
    paint(part(place, "now"), [wording, JSON.stringify(tip), isStale], () => drawRegion(estimate, wording, tip, isStale));
    paint(part(place, "figures"), [wording, display.view], () => !estimate.blind && drawBorders(estimate, wording, display.view === "research"));
    paint(part(place, "caveats"), [wording], () => [drawTeamBorders(wording), drawCaveats(wording)]);
  });
  holder.classList.toggle("ended", !tips.length);

  const isByRows = isReview && estimates[0].sites.length > 0;
  const range = isByRows ? null : depthRange(estimates, tipMm, display.isZoomed);
  const frame = layOut(part(0, "plot"), estimates, range, lanesOf(display), offsetRemedy);
  const axis = document.getElementById("axis");
  const axisSize = { ...sizeOf(axis), height: frame.size.height };
  paint(axis, [frame], () => drawAxis(axisSize, frame.scale));

  const limitUv = traceLimit(estimates);
  estimates.forEach((estimate, place) => {
    const [tip, site] = [tips[place], place === focus ? picked : null];
    const trace = tip?.has_trace && !isStale ? traces[place] : null;
    paint(part(place, "track"), [frame, site], () =>
      drawTrack(estimate, frame, site, (other, onStretch) => onPick(place, other, onStretch)),
    );
    paint(part(place, "overlay"), [tipMm, JSON.stringify(tip), frame], () =>
      tipMm !== null && drawTip(tipMm, tip, frame),
    );
    const strip = part(place, "live-trace");
    paint(strip, [trace, limitUv, isStale, isPaused], () =>
      trace ? drawTrace(trace, limitUv, estimate.unit) : html("span", {}, isStale || isPaused ? "no live signal" : "waiting for signal"),
    );
  });
  return frame;
}
