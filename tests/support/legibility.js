// @ts-check
// Runs in the page, and finds every text that is too small, overlaps another or is cut off.

/** @typedef {{ left: number, right: number, top: number, bottom: number }} Box */
/** @typedef {{ words: string, node: Node, parent: Element, box: Box, sizePx: number }} Line */

/** What may be scrolled up and down to see the rest. */
const SCROLLED = ".stack, #popup, #descents, #cases ol";
/** What a text must stay within. */
const HOLDERS = "button, .card, .region, .figure, .tile, .answer, .room-track, #banner, #cue";
const SLACK_PX = 1.5;

/** Each line of text that is drawn. @param {Element} root */
function linesIn(root) {
  /** @type {Line[]} */
  const lines = [];
  const walker = document.createTreeWalker(root, NodeFilter.SHOW_TEXT);
  for (let node = walker.nextNode(); node; node = walker.nextNode()) {
    const parent = /** @type {Element} */ (node.parentElement);
    const words = node.nodeValue?.trim();
    if (!words || !parent.checkVisibility({ visibilityProperty: true })) continue;
    const matrix = parent instanceof SVGGraphicsElement ? parent.getScreenCTM() : null;
    const zoom = matrix ? Math.hypot(matrix.a, matrix.b) : 1;
    const sizePx = zoom * parseFloat(getComputedStyle(parent).fontSize);
    const range = new Range();
    range.selectNodeContents(node);
    for (const { left, right, top, bottom } of range.getClientRects()) {
      // A line's box has room above and below its letters.
      const [dx, dy] = matrix?.b ? [0.15 * (right - left), 0] : [0, 0.15 * (bottom - top)];
      const box = { left: left + dx, right: right - dx, top: top + dy, bottom: bottom - dy };
      if (right > left) lines.push({ words, node, parent, box, sizePx });
    }
  }
  return lines;
}

/** @param {Box} a @param {Box} b */
const meet = (a, b) =>
  Math.min(a.right, b.right) - Math.max(a.left, b.left) > SLACK_PX &&
  Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > SLACK_PX;

/** @param {Box} box @param {Box} outer */
const isAcross = (box, outer) =>
  box.left >= outer.left - SLACK_PX && box.right <= outer.right + SLACK_PX;

/** @param {Box} box @param {Box} outer */
const isWithin = (box, outer) =>
  isAcross(box, outer) && box.top >= outer.top - SLACK_PX && box.bottom <= outer.bottom + SLACK_PX;

/** @param {Line} line */
function isCutOff({ parent, box }) {
  /** @type {Element | null} */
  let holder = parent;
  for (; holder && holder !== document.body; holder = holder.parentElement) {
    const outer = holder.getBoundingClientRect();
    if (holder.matches(SCROLLED)) return !isAcross(box, outer);
    const clips = holder instanceof HTMLElement && getComputedStyle(holder).overflowX !== "visible";
    if ((clips || holder.matches(HOLDERS)) && !isWithin(box, outer)) return true;
  }
  const { scrollHeight, clientWidth } = document.documentElement;
  return !isWithin(box, { left: 0, right: clientWidth, top: -scrollY, bottom: scrollHeight });
}

/** @param {Line} line */
function isScrolledAway({ parent, box }) {
  const scrolled = parent.closest(SCROLLED);
  return scrolled !== null && !isWithin(box, scrolled.getBoundingClientRect());
}

/** @param {{ within: string, leastPx: number }} rule */
export function illegible({ within, leastPx }) {
  const lines = [...document.querySelectorAll(within)].flatMap(linesIn);
  if (!lines.length) return [`${within} has no text`];
  const small = lines.filter(({ sizePx }) => sizePx < leastPx - 0.05);
  const inView = lines.filter((line) => !isScrolledAway(line));
  const overlaps = inView.flatMap((one, i) =>
    inView
      .slice(i + 1)
      .filter((other) => other.node !== one.node && meet(one.box, other.box))
      .map((other) => `"${one.words}" overlaps "${other.words}"`),
  );
  return [
    ...new Set([
      ...small.map(({ words, sizePx }) => `"${words}" is ${sizePx.toFixed(1)} px`),
      ...lines.filter(isCutOff).map(({ words }) => `"${words}" is cut off`),
      ...overlaps,
    ]),
  ];
}
