// @ts-check
// Makes a double tap do one thing, even if something else has slid under the finger meanwhile.

/** The usual limit of a double click. */
const DOUBLE_MS = 500;
const NEAR_PX = 24;
/** What writes to the record, and what a second tap would switch back. */
const GUARDED = "[data-writes], .card";

/** @type {{ atMs: number, x: number, y: number, byKey: boolean, guarded: Element | null } | null} */
let last = null;

/** @param {MouseEvent} event */
function swallowSecondTap(event) {
  const target = /** @type {Element} */ (event.target);
  // A label passes its click on to its input, and a digit to its button.
  if (!event.isTrusted || (target.matches("input") && !event.detail)) return;
  const guarded = target.closest(GUARDED);
  const [x, y, byKey] = [event.clientX, event.clientY, !event.detail];
  if (last && event.timeStamp - last.atMs < DOUBLE_MS) {
    const isNear = !byKey && !last.byKey && Math.hypot(x - last.x, y - last.y) < NEAR_PX;
    const isSameButton = guarded !== null && guarded === last.guarded;
    if (isSameButton || (isNear && (guarded || last.guarded))) {
      event.preventDefault();
      event.stopImmediatePropagation();
      return;
    }
  }
  last = { atMs: event.timeStamp, x, y, byKey, guarded };
}

/** A tapped button must not keep the focus, or a stray space would press it again. @param {MouseEvent} event */
function releaseFocus({ target, detail }) {
  const tapped = target instanceof Element ? target.closest("[data-writes]") : null;
  if (detail && tapped instanceof HTMLElement && !tapped.closest("form")) tapped.blur();
}

export function guardTaps() {
  addEventListener("click", swallowSecondTap, { capture: true });
  addEventListener("click", releaseFocus);
}
