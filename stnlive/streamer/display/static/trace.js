// The outline of a stretch of signal.

import { box, label, picture, rect, svg } from "./dom.js";
import { clamp } from "./format.js";

const LIMITS_UV = [50, 100, 200, 500, 1000];

/** A round half-height that holds nearly all of the usable signal. Artifacts may run off it. */
export function traceLimit(traces) {
  const peaks = traces.map((trace) => {
    const all = trace.high_uv.map((high, i) => Math.max(high, -trace.low_uv[i]));
    const used = all.filter((_, i) => trace.used[i]);
    const sorted = (used.length ? used : all).sort((a, b) => a - b);
    return sorted[Math.floor(sorted.length * 0.95)] ?? 0;
  });
  const peak = Math.max(...peaks, 0);
  // Recordings of unknown gain can lie far from any real level.
  const decade = 10 ** Math.ceil(Math.log10(peak));
  return (peak > 2 || peak === 0) && peak <= 1000 ? LIMITS_UV.find((uv) => uv >= peak) : decade;
}

export function drawTrace(trace, size, limitUv = traceLimit([trace])) {
  const width = size.width / trace.used.length;
  const y = (uv) => (size.height / 2) * (1 - clamp(uv / limitUv, -1, 1));
  const [kept, dropped, shade] = [[], [], []];
  trace.used.forEach((used, i) => {
    const [top, bottom] = [y(trace.high_uv[i]), y(trace.low_uv[i])];
    (used ? kept : dropped).push(box(i * width, top, width + 0.2, Math.max(bottom - top, 1)));
    if (!used) shade.push(box(i * width, size.height - 4, width + 0.2, 4));
  });
  const caption = `±${limitUv} µV, ${trace.seconds.toFixed(1)} s`;
  return picture(
    size,
    `Signal, ${caption}`,
    rect(0, 0, size.width, size.height, "lane"),
    svg("path", { d: kept.join(""), class: "signal" }),
    svg("path", { d: dropped.join(""), class: "signal dropped" }),
    svg("path", { d: shade.join(""), class: "left-out" }),
    label(size.width - 4, 13, caption, "small end outlined"),
  );
}
