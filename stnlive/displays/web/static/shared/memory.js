// @ts-check
// What this tab keeps across a reload. All but its own id belongs to one case, and goes with it.

const PREFIX = "stnlive ";

/** Stands in where the browser allows no storage. @type {Map<string, string>} */
const fallback = new Map();

/** @param {string} name @returns {any} */
function read(name) {
  try {
    return JSON.parse(fallback.get(name) ?? sessionStorage.getItem(PREFIX + name) ?? "null");
  } catch {
    return null;
  }
}

/** @param {string} name @param {unknown} value */
function write(name, value) {
  fallback.set(name, JSON.stringify(value));
  try {
    sessionStorage.setItem(PREFIX + name, JSON.stringify(value));
  } catch {
    // It is then kept until the next reload.
  }
}

export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(8));
  return [...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** The token by which the service knows this tab's own edits. @returns {string} */
export function writerId() {
  if (!read("writer")) write("writer", newId());
  return read("writer");
}

/** Returns what was kept under a name for this case, or null. @param {string} caseId @param {string} name */
export function recall(caseId, name) {
  const kept = read("case");
  return kept?.caseId === caseId ? (kept.values[name] ?? null) : null;
}

/** Keeps a value, or with null forgets it. @param {string} caseId @param {string} name @param {unknown} value */
export function keep(caseId, name, value) {
  const kept = read("case");
  if (kept?.caseId !== caseId && value === null) return;
  const values = kept?.caseId === caseId ? kept.values : {};
  write("case", { caseId, values: { ...values, [name]: value ?? undefined } });
}

/**
 * Drops what was typed for a case once it is closed or another is shown: it may name the patient.
 * @param {string | undefined} shownId @param {string | undefined} closedId
 */
export function forgetPastCase(shownId, closedId) {
  const keptId = read("case")?.caseId;
  const isReplaced = shownId !== undefined && shownId !== keptId;
  if (keptId && (isReplaced || keptId === closedId)) write("case", null);
}
