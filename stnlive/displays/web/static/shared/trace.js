// The outline of a stretch of signal.

import { html, picture, svg } from "./dom.js";
import { clamp } from "./format.js";

const ROUND = [1, 1.5, 2, 3, 5, 7, 10];
/** The half-height of a trace in multiples of the quiet RMS. It holds most spikes of an STN. */
const HEADROOM = 22;

/**
 * One half-height for all traces of a trajectory. As on the console, quiet tissue then looks
 * quiet and the nucleus loud, which a scale that followed each trace would hide.
 */
export function traceLimit(estimates) {
  const baselines = estimates.flatMap(({ sites }) => {
    const site = sites.find(({ nrms }) => nrms);
    return site ? [(site.rms_uv ?? site.rms_counts) / site.nrms] : [];
  });
  const middle = baselines.sort((a, b) => a - b)[Math.floor(baselines.length / 2)];
  if (!middle) return 200;
  const decade = 10 ** Math.floor(Math.log10(HEADROOM * middle));
  const step = ROUND.find((round) => round * decade >= HEADROOM * middle) ?? 10;
  return Number((step * decade).toPrecision(2));
}

/** A rectangle as path data. One path of hundreds of these draws far faster than elements. */
function box(x, y, width, height) {
  return `M${x.toFixed(1)} ${y.toFixed(1)}h${width.toFixed(1)}v${height.toFixed(1)}h${(-width).toFixed(1)}z`;
}

/** The outline stretches to fill its holder. Its scale is plain text, which keeps its size. */
export function drawTrace(trace, limitUv, unit) {
  const size = { width: 400, height: 100 };
  const width = size.width / trace.used.length;
  const y = (uv) => (size.height / 2) * (1 - clamp(uv / limitUv, -1, 1));
  const [kept, dropped, shade] = [[], [], []];
  trace.used.forEach((used, i) => {
    const [top, bottom] = [y(trace.high_uv[i]), y(trace.low_uv[i])];
    (used ? kept : dropped).push(box(i * width, top, width + 0.2, Math.max(bottom - top, 1)));
    if (!used) shade.push(box(i * width, size.height - 4, width + 0.2, 4));
  });
  const caption = `±${limitUv} ${unit}, ${trace.seconds.toFixed(1)} s`;
  const outline = picture(
    size,
    "Signal",
    svg("path", { d: kept.join(""), class: "signal" }),
    svg("path", { d: dropped.join(""), class: "signal dropped" }),
    svg("path", { d: shade.join(""), class: "left-out" }),
  );
  outline.setAttribute("preserveAspectRatio", "none");
  return [outline, html("span", { class: "trace-scale" }, caption)];
}
