import { FLAGS } from "./vocabulary.js";

/** A true minus sign, because a hyphen is lost from across a room. */
export function withMinus(text) {
  return text.replace(/-(?=\d)/g, "−");
}

export function signed(value, digits = 2) {
  const text = Math.abs(value).toFixed(digits);
  return Number(text) === 0 ? text : (value < 0 ? "−" : "+") + text;
}

export function flagsText(flags) {
  return flags.map((flag) => (Object.hasOwn(FLAGS, flag) ? FLAGS[flag] : flag)).join(", ");
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
