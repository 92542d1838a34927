// @ts-check
// The view of the notices, above the row of buttons.

import { button, html } from "./dom.js";
import { byId, morph } from "./morph.js";
import { dismiss } from "./notices.js";
import { act } from "./store.js";

/** @import { Notice } from "./types.js" */

/** @param {Notice[]} notices @param {(notice: Notice) => unknown} [drawActions] */
export function paintNotices(notices, drawActions) {
  const bar = byId("notice");
  const hasFailure = notices.some(({ isFailure }) => isFailure);
  bar.classList.toggle("failed", hasFailure);
  const rows = notices.map((notice) =>
    html(
      "p",
      { class: notice.isFailure ? "failure" : "news", "data-id": notice.id },
      html("span", {}, notice.text, notice.about && html("small", {}, ` ${notice.about}`)),
      drawActions?.(notice),
      button("×", act(dismiss, notice.id), { "aria-label": "Dismiss" }),
    ),
  );
  morph(bar, rows);
}
