// The sites of one track in the plane of ψ² and ψ³, or of ψ¹ and ψ², joined in order of depth.

import { label, picture, rect, svg } from "./dom.js";
import { mark } from "./marks.js";

const MARGIN = 20;
const INSET = 14;

function stretch(values, from, to) {
  const low = Math.min(...values);
  const span = Math.max(...values) - low;
  return (value) => from + (to - from) * (span ? (value - low) / span : 0.5);
}

export function drawEmbedding(estimate, { size, picked, onPick, first = 1 }) {
  const [across, up] = ["ψ¹", "ψ²", "ψ³"].slice(first);
  const sites = estimate.sites.filter((site) => site.psi && site.region);
  const [width, height] = [size.width - MARGIN, size.height - MARGIN];
  const x = stretch(sites.map((site) => site.psi[first]), MARGIN + INSET, size.width - INSET);
  const y = stretch(sites.map((site) => site.psi[first + 1]), height - INSET, INSET);
  const marks = sites.map((site) => {
    const element = mark(site.region, x(site.psi[first]), y(site.psi[first + 1]));
    element.addEventListener("click", () => onPick(site));
    return element;
  });
  const ring = sites.includes(picked) && { cx: x(picked.psi[first]), cy: y(picked.psi[first + 1]), r: 11 };
  return picture(
    size,
    `${estimate.electrode}: sites by ${across} and ${up}`,
    rect(MARGIN, 0, width, height, "lane"),
    label(MARGIN + width / 2, size.height - 4, across, "lane-title centre"),
    label(0, height / 2, up, "lane-title middle"),
    !sites.length && label(MARGIN + width / 2, height / 2, "Too few sites", "centre middle"),
    svg("polyline", { points: sites.map(({ psi }) => `${x(psi[first])},${y(psi[first + 1])}`).join(" "), class: "by-depth" }),
    marks,
    ring && svg("circle", { ...ring, class: "picked" }),
  );
}
