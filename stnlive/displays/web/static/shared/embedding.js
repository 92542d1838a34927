// The sites of one track in the plane of φ¹ and φ², or of the paper's ψ¹ and ψ², joined in order of depth.

import { label, picture, rect, svg } from "./dom.js";
import { mark } from "./marks.js";
import { styleOf } from "./stretches.js";

const MARGIN = 20;
const INSET = 14;

function stretch(values, from, to) {
  const low = Math.min(...values);
  const span = Math.max(...values) - low;
  return (value) => from + (to - from) * (span ? (value - low) / span : 0.5);
}

export function drawEmbedding(estimate, { size, picked, onPick, byPsi1 = false }) {
  const sites = estimate.sites.filter((site) => site.psi && site.region);
  const field = byPsi1 || sites.some((site) => !site.phi) ? "psi" : "phi";
  const [across, up] = field === "psi" ? ["ψ¹", "ψ²"] : ["φ¹", "φ²"];
  const [width, height] = [size.width - MARGIN, size.height - MARGIN];
  const x = stretch(sites.map((site) => site[field][0]), MARGIN + INSET, size.width - INSET);
  const y = stretch(sites.map((site) => site[field][1]), height - INSET, INSET);
  const marks = sites.map((site) => {
    const element = mark(styleOf(estimate, site), x(site[field][0]), y(site[field][1]));
    element.addEventListener("click", () => onPick(site));
    return element;
  });
  const ring = sites.includes(picked) && { cx: x(picked[field][0]), cy: y(picked[field][1]), r: 11 };
  return picture(
    size,
    `${estimate.electrode}: sites by ${across} and ${up}`,
    rect(MARGIN, 0, width, height, "lane"),
    label(MARGIN + width / 2, size.height - 4, across, "lane-title centre"),
    label(0, height / 2, up, "lane-title middle"),
    !sites.length && label(MARGIN + width / 2, height / 2, "Too few sites", "centre middle"),
    svg("polyline", { points: sites.map((site) => `${x(site[field][0])},${y(site[field][1])}`).join(" "), class: "by-depth" }),
    marks,
    ring && svg("circle", { ...ring, class: "picked" }),
  );
}
