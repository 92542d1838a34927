// @ts-check
// Numbers as people type them.

/**
 * Returns null for an empty text, and throws for one that is no number of this unit.
 * @param {unknown} typed @param {string} unit
 */
export function parseNumber(typed, unit) {
  const text = String(typed ?? "").trim();
  if (!text) return null;
  const bare = text.toLowerCase().replace(/[−–]/, "-").replace(",", ".");
  const found = /^([+-]?)\s*(\d+\.?\d*|\.\d+)\s*([\p{L}%°]*)$/u.exec(bare);
  if (!found) throw new Error(`not saved: "${text}" is not a number`);
  const [, sign, digits, typedUnit] = found;
  if (typedUnit && typedUnit !== unit.toLowerCase()) {
    throw new Error(`not saved: "${text}" is not in ${unit}`);
  }
  return Number(sign + digits);
}

/** Whether a text is empty, or a number of this unit. @param {unknown} typed @param {string} unit */
export function isNumber(typed, unit) {
  try {
    parseNumber(typed, unit);
    return true;
  } catch {
    return false;
  }
}
