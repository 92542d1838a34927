// The top of the page: the depth, whether it can be trusted, and the trajectories.

import { hasBorders } from "../shared/aims.js";
import { button, html } from "../shared/dom.js";
import { signed } from "../shared/format.js";
import { byId, morph } from "../shared/morph.js";
import { FROZEN } from "../shared/vocabulary.js";

function drawDepth(now, stale) {
  if (now?.depth_mm == null) return html("span", { class: "no-depth" }, "No depth");
  const digits = signed(now.depth_mm);
  const side = { "+": "above target", "−": "below target" }[digits[0]] ?? "at target";
  const note = stale || !now.following ? "last known" : now.moving ? "moving" : "";
  return [
    html("strong", {}, digits),
    html("span", {}, html("b", {}, note), html("i", {}, "mm"), html("span", {}, side)),
  ];
}

/** The page's state in a word, its style, and what explains it. */
function stateOf({ now, shown, reviewing, stale, past }) {
  if (past && shown) return ["earlier", "NOT LIVE", now.case.standing === "reopened" ? "Reopened case" : "A new source has connected"];
  if (stale.length) return ["stale", "STALE", stale.join(" ")];
  if (!now) return ["waiting", "WAITING", "Connecting to the display server"];
  if (!shown) return ["waiting", "WAITING", "No trajectory yet"];
  if (reviewing) return ["earlier", "EARLIER", "Not the current trajectory"];
  if (shown.interrupted) return ["final", "CUT SHORT", "It stopped before its end"];
  const target = hasBorders(shown.estimates[0].target) ? "" : shown.wording[0].target;
  if (shown.final) return ["final", "FINAL", target ? `${target}. Ended` : "Trajectory ended"];
  if (shown.team.frozen) return ["frozen", "FROZEN", FROZEN];
  if (now.paused) return ["paused", "PAUSED", "No signal is being recorded"];
  return ["live", "LIVE", target ? `${target}. Not final` : "Borders are not final"];
}

export function paintHeader(view, onChoose) {
  const { now, shown, stale } = view;
  const [style, word, detail] = stateOf(view);
  document.body.dataset.state = style;
  document.title = `${word} · stnlive`;
  morph(byId("depth"), drawDepth(now, stale.length));
  // The name tells left from right, so it is large. Only the cause of staleness matters more.
  const name = style === "stale" ? null : shown?.trajectory;
  morph(byId("state"), [
    html("strong", {}, word),
    name && html("div", { class: "which" }, html("bdi", {}, name), " ", html("b", {}, shown.team.side)),
    html("span", {}, detail),
  ]);

  const cue = style === "live" ? now.cue : null;
  document.body.dataset.cue = cue ? (cue.enough ? "enough" : "stay") : "";
  morph(byId("cue"), cue && [html("strong", {}, cue.word), html("bdi", {}, cue.detail)]);

  const warnings = now?.warnings.join(" ");
  morph(byId("warnings"), warnings && `⚠ ${warnings}`);
  const calibration = shown?.estimates[0].calibration;
  const source = [now?.case && `Case ${now.case.number}`, now?.case?.study_code, calibration && `Calibration ${calibration}`, style !== "stale" && now?.source].filter(Boolean).join(". ");
  morph(byId("source"), html("bdi", {}, source));

  const descents = now?.descents ?? [];
  const names = descents.map(({ trajectory }) => trajectory);
  morph(byId("descents"),
    descents.map(({ descent, trajectory }) => {
      const twice = names.indexOf(trajectory) !== names.lastIndexOf(trajectory);
      const pressed = { "aria-pressed": descent === shown?.descent };
      return button(twice ? `${trajectory} (${descent})` : trajectory, () => onChoose(descent), pressed);
    }),
  );
}
