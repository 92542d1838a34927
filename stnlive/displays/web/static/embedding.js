// The sites of one track in the plane of ψ² and ψ³.

import { label, picture, rect, svg } from "./dom.js";
import { mark } from "./marks.js";

const MARGIN = 20;
const INSET = 14;

function stretch(values, from, to) {
  const low = Math.min(...values);
  const span = Math.max(...values) - low;
  return (value) => from + (to - from) * (span ? (value - low) / span : 0.5);
}

export function drawEmbedding(estimate, { size, picked, onPick }) {
  const sites = estimate.sites.filter((site) => site.psi && site.region);
  const [width, height] = [size.width - MARGIN, size.height - MARGIN];
  const x = stretch(sites.map((site) => site.psi[1]), MARGIN + INSET, size.width - INSET);
  const y = stretch(sites.map((site) => site.psi[2]), height - INSET, INSET);
  const marks = sites.map((site) => {
    const element = mark(site.region, x(site.psi[1]), y(site.psi[2]));
    element.addEventListener("click", () => onPick(site));
    return element;
  });
  const ring = sites.includes(picked) && { cx: x(picked.psi[1]), cy: y(picked.psi[2]), r: 11 };
  return picture(
    size,
    `${estimate.electrode}: sites by ψ² and ψ³`,
    rect(MARGIN, 0, width, height, "lane"),
    label(MARGIN + width / 2, size.height - 4, "ψ²", "lane-title centre"),
    label(0, height / 2, "ψ³", "lane-title middle"),
    !sites.length && label(MARGIN + width / 2, height / 2, "Too few sites", "centre middle"),
    marks,
    ring && svg("circle", { ...ring, class: "picked" }),
  );
}
