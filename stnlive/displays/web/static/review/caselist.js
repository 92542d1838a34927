// @ts-check
// A review's list of cases, with what is marked and what is left.

import { button, hasChanged, html, paint } from "../shared/dom.js";

/** @import { TrackPosition } from "../shared/types.js" */
/** @import { Archive } from "./types.js" */

/** @param {Archive["cases"][number]} listed */
function progressOf({ tracks, done, is_unreadable, has_no_patient }) {
  if (has_no_patient) return ["left-out", "no patient"];
  if (is_unreadable) return ["unreadable", "unreadable"];
  if (!tracks) return [done ? "begun" : "", done ? `${done} of …` : "…"];
  const finished = tracks.filter((track) => track.is_done).length;
  if (finished === tracks.length) return ["done", "✓ done"];
  return [tracks.some((track) => track.is_begun) ? "begun" : "", `${finished} of ${tracks.length}`];
}

/** @param {Archive} archive */
function summaryOf({ cases }) {
  const styles = cases.map((listed) => progressOf(listed)[0]);
  const count = (/** @type {string} */ style) => styles.filter((other) => other === style).length;
  const unreadable = count("unreadable") ? `, ${count("unreadable")} unreadable` : "";
  return `${count("done")} of ${cases.length - count("left-out")} cases done${unreadable}`;
}

/** @param {Archive["cases"][number]} listed @param {number} number @param {TrackPosition} position @param {(position: TrackPosition) => void} onChoose */
function drawCase(listed, number, position, onChoose) {
  const [style, progress] = progressOf(listed);
  const isOpen = number === position.number;
  const first = Math.max(listed.tracks?.findIndex((track) => !track.is_done) ?? 0, 0);
  const name = [html("bdi", {}, listed.name), html("span", {}, progress)];
  const attributes = { class: style, title: listed.name, "aria-current": isOpen };
  const tracks = (isOpen && listed.tracks) || [];
  return [
    button(name, () => onChoose({ number, track: first }), attributes),
    (tracks.length > 1 ? tracks : []).map(({ trajectory, electrode, is_begun, is_done }, track) =>
      button(
        [
          html("bdi", {}, `${trajectory} ${electrode}`),
          html("span", {}, is_done ? "✓" : is_begun ? "begun" : ""),
        ],
        () => onChoose({ number, track }),
        {
          class: `listed-track${is_done ? " done" : ""}`,
          "aria-pressed": track === position.track,
        },
      ),
    ),
  ];
}

/** @param {HTMLElement} holder @param {Archive} archive @param {TrackPosition} position @param {(position: TrackPosition) => void} onChoose */
export function paintCases(holder, archive, position, onChoose) {
  const { cases } = archive;
  paint(holder, [cases.length], () => [
    html("h2"),
    html(
      "ol",
      {},
      cases.map(() => html("li")),
    ),
  ]);
  const summary = summaryOf(archive);
  paint(holder.children[0], [summary], () => summary);
  const items = holder.children[1].children;
  cases.forEach((listed, number) => {
    const open = number === position.number ? position.track : null;
    paint(items[number], [JSON.stringify(listed), open], () =>
      drawCase(listed, number, position, onChoose),
    );
  });
  if (hasChanged(holder.children[1], [position.number, position.track])) {
    items[position.number].scrollIntoView({ block: "nearest" });
  }
}
