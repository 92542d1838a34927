// @ts-check
// Makes a double tap do one thing, even if something else has slid under the finger meanwhile.

/** The usual limit of a double click. */
const DOUBLE_MS = 500;
const NEAR_PX = 24;
/** What writes to the record, and what a second tap would switch back. */
const GUARDED =
  "[data-writes], .card, .stretch, [aria-expanded], #menu button, #popup .pairs button";

/** @typedef {{ atMs: number, x: number, y: number, byKey: boolean, guarded: Element | null }} Tap */

/** @param {Tap} tap @param {Tap} last */
function isSecondHalf({ atMs, x, y, byKey, guarded }, last) {
  const isNear = !byKey && !last.byKey && Math.hypot(x - last.x, y - last.y) < NEAR_PX;
  const isSameButton = guarded !== null && guarded === last.guarded;
  return (
    atMs - last.atMs < DOUBLE_MS && (isSameButton || (isNear && Boolean(guarded || last.guarded)))
  );
}

/** A tapped button must not keep the focus, or a stray space would press it again. @param {MouseEvent} event */
function releaseFocus({ target, detail }) {
  const tapped = target instanceof Element ? target.closest("[data-writes]") : null;
  if (detail && tapped instanceof HTMLElement && !tapped.closest("form")) tapped.blur();
}

export function guardTaps() {
  /** @type {Tap | null} */
  let last = null;
  /** @param {MouseEvent} event */
  function swallowSecondTap(event) {
    const target = /** @type {Element} */ (event.target);
    // A label passes its click on to its input.
    if (!event.isTrusted || (target.matches("input") && !event.detail)) return;
    const { timeStamp: atMs, clientX: x, clientY: y, detail } = event;
    const tap = { atMs, x, y, byKey: !detail, guarded: target.closest(GUARDED) };
    if (last && isSecondHalf(tap, last)) {
      event.preventDefault();
      event.stopImmediatePropagation();
      releaseFocus(event);
    } else {
      last = tap;
    }
  }
  addEventListener("click", swallowSecondTap, { capture: true });
  addEventListener("click", releaseFocus);
}
