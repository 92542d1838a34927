// @ts-check
// The reasons to doubt a track's finding, shown under its figures.

import { html } from "./dom.js";
import { withMinus } from "./format.js";

/** @param {{ caveats: string[] }} wording */
export function drawCaveats({ caveats }) {
  return caveats.map((text) => html("p", { class: "caveat" }, `⚠ ${withMinus(text)}`));
}
