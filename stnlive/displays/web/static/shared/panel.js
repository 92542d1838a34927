// @ts-check
// The frame of the one panel that is open over the page.

import { button, html } from "./dom.js";
import { byId, morph } from "./morph.js";

/** @import { Panel, PanelContent } from "./types.js" */

/** Says that a form goes on below its Save, which stays in view. @param {HTMLElement} frame */
function markOverflow(frame) {
  const hiddenPx = frame.scrollHeight - frame.scrollTop - frame.clientHeight;
  frame.classList.toggle("has-more", hiddenPx > 12);
}

/** @param {Panel | null} panel @param {PanelContent | null} content @param {() => void} onClose */
export function paintPanel(panel, content, onClose) {
  const frame = byId("panel");
  const id = panel && content ? panel.id : "";
  const isNew = frame.dataset.opened !== id;
  if (isNew) {
    frame.dataset.opened = id;
    frame.hidden = !id;
    frame.replaceChildren();
    frame.classList.remove("two-columns");
  }
  if (!id || !content) return;
  frame.classList.toggle("wide", Boolean(content.isWide));
  const heading = html("h2", { tabindex: -1 }, content.title);
  const close = button("×", onClose, { "aria-label": "Close" });
  const hadOutcome = frame.querySelector(".outcome")?.textContent;
  morph(frame, [html("header", {}, heading, close), content.body]);
  // A form that is too long for one column gets two, so that none of it hides below Save.
  // It does not shift under the finger that has just pressed Save.
  const isIdleForm = !content.isWide && frame.querySelector("form:not([aria-busy])");
  if (isIdleForm && frame.scrollHeight > frame.clientHeight + 1) frame.classList.add("two-columns");
  content.paintPictures?.(frame);
  if (isNew) {
    // Never a button that writes, which a stray space would press.
    const first = frame.querySelector("[data-first]") ?? frame.querySelector("h2");
    /** @type {HTMLElement} */ (first).focus();
  }
  const outcome = frame.querySelector(".outcome");
  if (outcome?.textContent && outcome.textContent !== hadOutcome) frame.scrollTop = 0;
  markOverflow(frame);
}

/** Keeps the panel, which floats on a tablet, between the page's state and its buttons. */
export function keepPanelInPlace() {
  const observer = new ResizeObserver(() => {
    const topPx = byId("top").offsetHeight + byId("bars").offsetHeight;
    document.body.style.setProperty("--below-top", `${topPx}px`);
    document.body.style.setProperty("--tools-height", `${byId("tools").offsetHeight}px`);
    document.body.style.setProperty("--foot-height", `${byId("foot").offsetHeight}px`);
  });
  for (const id of ["top", "bars", "tools", "foot"]) observer.observe(byId(id));
  byId("panel").addEventListener("scroll", () => markOverflow(byId("panel")));
}
