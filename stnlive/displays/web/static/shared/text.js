// @ts-check
// How much room a text takes in a picture. It is reckoned, since measuring would lay the page out.

import { label } from "./dom.js";

/** The size of the pictures' smallest text, and the height of a line of it, in their own units. */
const SMALL = 12;
export const LINE = 15;

/** A letter's width as a share of the text's size. It errs on the wide side of the page's fonts. @param {string} letter */
function shareOf(letter) {
  if (/[iljI.,:' ¹²]/.test(letter)) return 0.3;
  if (/[tfr/]/.test(letter)) return 0.39;
  if (/[mwMW]/.test(letter) || letter > "\u2e7f") return 0.92;
  return /[A-Z+−]/.test(letter) ? 0.73 : 0.6;
}

/** @param {string} text @param {number} size */
export const textWidth = (text, size = SMALL) =>
  size * [...text].reduce((sum, letter) => sum + shareOf(letter), 0);

/** Breaks a text into lines at its spaces. @param {string} text @param {number} width */
export function wrapped(text, width) {
  /** @type {string[]} */
  const lines = [];
  for (const word of text.split(" ")) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && textWidth(longer) <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

/**
 * A text in the middle of a box, turned on its side if need be. It is null if it fits neither way.
 * @param {string} text @param {{ x: number, width: number, top: number, bottom: number }} box @param {string} classes
 */
export function labelIn(text, { x, width, top, bottom }, classes) {
  const [centre, middle] = [x + width / 2, (top + bottom) / 2];
  const isUpright = textWidth(text) <= width && LINE <= bottom - top;
  if (!isUpright && textWidth(text) > bottom - top) return null;
  const drawn = label(centre, middle, text, `${classes} centre middle`);
  if (!isUpright) drawn.setAttribute("transform", `rotate(-90 ${centre} ${middle})`);
  return drawn;
}
