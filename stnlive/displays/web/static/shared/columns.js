// The middle of the page: the depth axis, and a column for each electrode.

import { drawBorders, drawName, drawRegion } from "./card.js";
import { drawCaveats } from "./caveats.js";
import { html, paint } from "./dom.js";
import { lfpLayout, paintLfpTools } from "./lfptools.js";
import { depthRange, depthScale, drawAxis, nrmsLimit } from "./scales.js";
import { drawTeamBorders } from "./team.js";
import { drawTrace, traceLimit } from "./trace.js";
import { drawTip, drawTrack } from "./track.js";

/** In the pictures' own units, which grow and shrink with the page's text. */
export function sizeOf(element) {
  const unit = parseFloat(getComputedStyle(document.documentElement).fontSize) / 16;
  const [width, height] = [element.clientWidth, element.clientHeight];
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

export function paintColumns({ display }, { shown, live, focus, chosen, picked, placeholder, offsetRemedy }, { onPick, onTrack }) {
  const holder = document.getElementById("columns");
  const estimates = shown?.estimates ?? [];
  holder.dataset.count = estimates.length;
  paint(holder, [estimates.length, !shown && placeholder.text], () =>
    estimates.length
      ? [html("div", { id: "axis" }), estimates.map(emptyColumn)]
      : html("p", placeholder.isProblem ? { role: "alert", class: "caution" } : {}, placeholder.text),
  );
  // Before the plots are measured, since the footer's height may change.
  const firstPlot = holder.querySelector(".plot");
  const lfp = firstPlot && lfpLayout(estimates, sizeOf(firstPlot).width, display.lfpContact);
  paintLfpTools(estimates, lfp, offsetRemedy);
  if (!estimates.length) return;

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
    paint(part(place, "figures"), [wording], () => drawBorders(wording));
    paint(part(place, "caveats"), [wording], () => [drawTeamBorders(wording), drawCaveats(wording)]);
  });
  holder.classList.toggle("ended", !tips.length);

  const range = depthRange(estimates, tipMm, display.isZoomed);
  const size = sizeOf(part(0, "plot"));
  const frame = { size, scale: depthScale(range, size.height), limit: nrmsLimit(estimates), lfp };
  const layout = JSON.stringify([range, size, frame.limit, lfp]);
  const axis = document.getElementById("axis");
  paint(axis, [layout], () => drawAxis({ ...sizeOf(axis), height: size.height }, frame.scale));

  const limitUv = traceLimit(estimates);
  estimates.forEach((estimate, place) => {
    const [tip, site] = [tips[place], place === focus ? picked : null];
    const trace = tip?.has_trace && !isStale ? traces[place] : null;
    paint(part(place, "track"), [estimate, layout, site], () =>
      drawTrack(estimate, { ...frame, picked: site, onPick: (other, onStretch) => onPick(place, other, onStretch) }),
    );
    paint(part(place, "overlay"), [tipMm, JSON.stringify(tip), layout, estimate.target], () =>
      tipMm !== null && drawTip(estimate, tipMm, tip, frame),
    );
    const strip = part(place, "live-trace");
    paint(strip, [trace, limitUv, layout, isStale, isPaused], () =>
      trace ? drawTrace(trace, sizeOf(strip), limitUv, estimate.unit) : html("span", {}, isStale || isPaused ? "no live signal" : "waiting for signal"),
    );
  });
}
