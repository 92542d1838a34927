// @ts-check
// Sends the team's edits in the order in which they were made.

import { keep, newId, recall, writerId } from "../shared/memory.js";

/** @import { Receipt, Shown } from "../shared/types.js" */

/** Longer than the server goes on trying. */
const TIMEOUT_MS = 8000;
const UNCONFIRMED = "unconfirmed";

export class NotSaved extends Error {
  /** @param {{ error: string, code?: string | null, queries?: string[] }} receipt */
  constructor({ error, code = null, queries = [] }) {
    super(error);
    this.code = code;
    this.prompts = queries;
  }
}

/** Whether the last edit that was sent was stored. @type {Promise<boolean>} */
let lastEdit = Promise.resolve(true);
let editsOnTheirWay = 0;
/** The id of an undo that may have been stored. Another try must not undo a second edit. @type {string | null} */
let unconfirmedUndo = null;

/** Resolves to the receipt of a request, and otherwise throws the cause. @param {object} request @returns {Promise<Receipt>} */
export async function post(request) {
  const answer = await fetch("change", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify({ request_id: newId(), ...request }),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => null);
  if (!answer) {
    const error = "not confirmed: no answer from the display server";
    throw new NotSaved({ error, code: UNCONFIRMED });
  }
  const refusal = { error: `not saved: refused with status ${answer.status}` };
  const receipt = await answer.json().catch(() => refusal);
  if (receipt.error) throw new NotSaved(receipt);
  return receipt;
}

/** @param {string} caseId @param {object} edit @param {(wasStored: boolean) => void} [check] It may throw. */
function inTurn(caseId, edit, check) {
  const request = { case_id: caseId, writer: writerId(), ...edit };
  const sent = lastEdit.then(async (wasStored) => {
    check?.(wasStored);
    const receipt = await post(request);
    keep(caseId, "undo", receipt.undo_descent);
    return receipt;
  });
  editsOnTheirWay++;
  lastEdit = sent
    .then(
      () => true,
      () => false,
    )
    .finally(() => editsOnTheirWay--);
  return sent;
}

/**
 * Resolves once the edit is in the journal, and otherwise throws the cause. It names its case and
 * trajectory, so that it can never land in another.
 * @param {Shown} shown @param {object} edit
 */
export function send({ case_id, descent }, edit) {
  unconfirmedUndo = null;
  return inTurn(case_id, { descent, ask: true, ...edit });
}

/**
 * Takes back this tab's last edit to the case, or the request `of`.
 * @param {string} caseId @param {string} [of]
 */
export async function undo(caseId, of) {
  const isAheadOfReceipt = editsOnTheirWay > 0;
  const request_id = unconfirmedUndo ?? newId();
  unconfirmedUndo = null;
  /** @param {boolean} wasStored */
  const check = (wasStored) => {
    if (isAheadOfReceipt && !wasStored) {
      throw new Error("nothing was undone, since the last edit was not saved. See Annotations");
    }
  };
  try {
    return await inTurn(caseId, { type: "undo", request_id, of }, check);
  } catch (error) {
    if (error instanceof NotSaved && error.code === UNCONFIRMED) unconfirmedUndo = request_id;
    throw error;
  }
}

/** The trajectory that this tab's next undo would change, if any. @param {string} caseId @returns {number | null} */
export const undoDescent = (caseId) => recall(caseId, "undo");
