// @ts-check
// The depth as the team types it, on a rig whose drive reports none.

import { html } from "../shared/dom.js";
import { signed } from "../shared/format.js";
import { causeOf, tell } from "../shared/notice.js";
import { openPanel } from "../shared/panel.js";
import { form, numberField } from "./fields.js";
import { parseNumber } from "./numbers.js";
import { post } from "./writer.js";

/** @import { Options, View } from "../shared/types.js" */

const STEPS_MM = [1, 0.5, 0.2, 0.1];

/** Ends the site, since the drive is about to move, and asks where it stops. @param {View} view @param {Options} options */
export function openDepth(view, options) {
  const lastMm = view.now?.depth_mm ?? null;
  const recorded = view.descents.get(view.now?.descents.at(-1)?.descent ?? 0);
  const side = recorded && !recorded.final && !view.past ? `, ${recorded.team.side}` : "";
  const advice = html("p", {}, "Ending the site…");
  const moving = post({ type: "set_depth", depth_mm: null }).then(
    () => (advice.textContent = "Nothing is being recorded. Move the drive, then give its depth."),
    (error) => tell(causeOf(error), true),
  );
  /** @type {number | null} */
  let doubtedMm = null;

  /** @param {Record<string, string>} values */
  async function submit(values) {
    const depthMm = parseNumber(values.stepped_mm ?? values.depth_mm, "mm");
    if (depthMm === null) throw new Error("not saved: give the depth");
    if (
      lastMm !== null &&
      Math.abs(depthMm - lastMm) > options.long_step_mm &&
      depthMm !== doubtedMm
    ) {
      doubtedMm = depthMm;
      throw new Error(
        `not saved: that is far from ${signed(lastMm)} mm. If it is right, press Record again`,
      );
    }
    await moving;
    await post({ type: "set_depth", depth_mm: depthMm });
    return `Saved: depth ${signed(depthMm)} mm${side}`;
  }

  const field = numberField("Depth, mm above the target", "depth_mm", null, true);
  const steps =
    lastMm !== null &&
    STEPS_MM.map((mm) =>
      html(
        "button",
        { name: "stepped_mm", value: (lastMm - mm).toFixed(3), "data-writes": "" },
        signed(lastMm - mm),
      ),
    );
  const parts = [
    advice,
    field,
    html("button", { class: "primary", "data-writes": "" }, `Record${side}`),
    steps && html("div", { class: "steps" }, steps),
  ];
  openPanel(view, { title: `Next depth${side}`, body: form(parts, submit), ofNoTrajectory: true });
}
