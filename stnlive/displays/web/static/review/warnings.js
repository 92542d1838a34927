// @ts-check
// What a review could not read, of the archive and of the case on show.

import { html } from "../shared/dom.js";

/** @import { ReviewState } from "./types.js" */

/** @param {number} count @param {string} noun */
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;

/** Each group of warnings that there is, with its heading. @param {ReviewState} state */
export function warningsOf({ archive, track }) {
  const [losses, remarks, notices] = [track?.losses, track?.remarks, archive?.notices].map(
    (texts) => texts ?? [],
  );
  const lost = `Some of this case's signal could not be read, so sites may be missing`;
  return [
    { style: "loss", heading: `${lost} (${counted(losses.length, "fault")})`, texts: losses },
    { style: "", heading: `${counted(remarks.length, "warning")} on this case`, texts: remarks },
    {
      style: "",
      heading: `${counted(notices.length, "warning")} on the archive and your marks`,
      texts: notices,
    },
  ].filter(({ texts }) => texts.length);
}

/** @param {ReturnType<typeof warningsOf>} groups */
export const drawWarnings = (groups) =>
  groups.map(({ style, heading, texts }) =>
    html(
      "details",
      { class: style },
      html("summary", {}, heading),
      texts.map((text) => html("p", {}, html("bdi", {}, text))),
    ),
  );
