// @ts-check
// Sends the team's changes, and remembers how to undo those made on this page.

/** @import { Annotation, Shown } from "./types.js" */

/** Longer than the server goes on trying. */
const PATIENCE_MS = 8000;

/**
 * What undoes each change, in the order of the user's keys. It is known only once the receipt is in,
 * and is null if the change failed.
 * @type {{ shown: Shown, change: Promise<object | null> }[]}
 */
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
export function send({ case_id, descent }, change) {
  return post({ case_id, descent, ...change });
}

/** Resolves to the receipt of a request, and otherwise throws the cause. @param {object} request */
export async function post(request) {
  const answer = await fetch("change", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ request_id: newId(), ...request }),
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
  const stored = send(shown, { type: "annotate", annotation }).then((receipt) => receipt.annotation);
  remember(shown, stored.then(({ id }) => (before ? { type: "annotate", annotation: before } : { type: "withdraw", annotation_id: id })));
  return stored;
}

/**
 * @param {Shown} shown
 * @param {Annotation} annotation
 */
export async function withdraw(shown, annotation) {
  const receipt = send(shown, { type: "withdraw", annotation_id: annotation.id });
  remember(shown, receipt.then(() => ({ type: "annotate", annotation })));
  await receipt;
}

/** @param {Shown} shown @param {Promise<object>} inverse */
function remember(shown, inverse) {
  const change = inverse.catch(() => {
    if (inverses.includes(entry)) inverses.splice(inverses.indexOf(entry), 1);
    return null;
  });
  /** @type {(typeof inverses)[number]} */
  const entry = { shown, change };
  inverses.push(entry);
}

/**
 * Undoes this page's last change to the case, and returns the annotation that it concerned.
 * @param {string} caseId
 */
export async function undo(caseId) {
  const last = inverses.pop();
  if (last?.shown.case_id !== caseId) throw new Error("nothing was done on this page to undo. See Annotations");
  const change = await last.change;
  if (!change) throw new Error("nothing was undone, since the last change was not confirmed. See Annotations");
  try {
    return (await send(last.shown, change)).annotation;
  } catch (error) {
    // One that the service refused, as when someone else has removed it, would block all the rest.
    if (String(error).includes("not confirmed")) inverses.push(last);
    throw error;
  }
}
