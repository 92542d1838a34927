// @ts-check
// Sends the team's changes, and remembers how to undo those made on this page.

/** @import { Annotation, Shown } from "./types.js" */

/** Longer than the server goes on trying. */
const PATIENCE_MS = 8000;

/** @type {{ shown: Shown, change: object }[]} */
const inverses = [];

export function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(8));
  return [...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

/**
 * Resolves once the change is in the journal, and otherwise throws the cause. It names its case and
 * trajectory, so that it can never land in another.
 * @param {Shown} shown
 * @param {object} change
 * @returns {Promise<{ annotation: Annotation }>}
 */
export async function send({ case_id, descent }, change) {
  const answer = await fetch("change", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ request_id: newId(), case_id, descent, ...change }),
    signal: AbortSignal.timeout(PATIENCE_MS),
  }).catch(() => null);
  if (!answer) throw new Error("not confirmed: no answer from the display server");
  const receipt = await answer.json().catch(() => ({ error: `not saved: refused with status ${answer.status}` }));
  if (receipt.error) throw new Error(receipt.error);
  return receipt;
}

/**
 * Adds an annotation, or corrects the one with its id. Saving twice therefore never makes two.
 * @param {Shown} shown
 * @param {Annotation} annotation
 * @param {Annotation} [before]
 */
export async function save(shown, annotation, before) {
  const stored = (await send(shown, { type: "annotate", annotation })).annotation;
  const change = before ? { type: "annotate", annotation: before } : { type: "withdraw", annotation_id: stored.id };
  inverses.push({ shown, change });
  return stored;
}

/**
 * @param {Shown} shown
 * @param {Annotation} annotation
 */
export async function withdraw(shown, annotation) {
  await send(shown, { type: "withdraw", annotation_id: annotation.id });
  inverses.push({ shown, change: { type: "annotate", annotation } });
}

/**
 * Undoes this page's last change to the case, and returns the annotation that it concerned.
 * @param {string} caseId
 */
export async function undo(caseId) {
  const last = inverses.pop();
  if (last?.shown.case_id !== caseId) throw new Error("nothing was done on this page to undo. See Annotations");
  try {
    return (await send(last.shown, last.change)).annotation;
  } catch (error) {
    // One that the service refused, as when someone else has removed it, would block all the rest.
    if (String(error).includes("not confirmed")) inverses.push(last);
    throw error;
  }
}
