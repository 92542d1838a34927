// @ts-check
// The team's edits as the user meets them: a prompt if one is a likely error, and then a confirmation.

import { button, html } from "../shared/dom.js";
import { withMinus } from "../shared/format.js";
import { ask, causeOf, sentence, tell } from "../shared/notice.js";
import { NotSaved, send, undo } from "./writer.js";

/** @import { Annotation, Receipt, Shown } from "../shared/types.js" */

/** The words of a button that writes, with the side that it writes to. @param {string} text @param {Shown} shown */
export const withSide = (text, { team }) => `${text}, ${team.side}`;

/** The ids of the annotations on show, which a writer replaces knowingly. @param {Shown} shown */
export const seenIds = ({ team }) => team.annotations.map(({ annotation }) => annotation.id ?? "");

/**
 * Resolves to the confirmation once an edit is in the journal, and otherwise throws the cause.
 * @param {Shown} shown @param {object} edit @param {string} [verb] For the button that overrules a prompt.
 */
export async function submitEdit(shown, edit, verb = "Save") {
  /** @type {string[]} */
  let confirmed = [];
  for (;;) {
    try {
      return withMinus((await send(shown, { ...edit, confirmed })).text);
    } catch (error) {
      if (!(error instanceof NotSaved) || !error.prompts.length) throw error;
      const title = `${sentence(shown.team.side_and_name)}: not saved yet`;
      if (!(await ask(title, error.prompts, withSide(`${verb} anyway`, shown)))) throw error;
      confirmed = error.prompts;
    }
  }
}

/**
 * Adds an annotation, or corrects the one with its id. Saving twice therefore never makes two.
 * @param {Shown} shown The trajectory as the user saw it on beginning.
 * @param {Annotation} annotation
 * @param {Annotation | null} [base] The version that was corrected.
 */
export function save(shown, annotation, base = null) {
  return submitEdit(shown, { type: "annotate", annotation, base, replaces: seenIds(shown) });
}

/** @param {Shown} shown @param {Annotation} annotation */
export function withdraw(shown, annotation) {
  const removal = { type: "withdraw", annotation_id: annotation.id, base: annotation };
  return submitEdit(shown, removal, "Remove");
}

/**
 * Takes back this tab's last edit, says which, and offers to do it again.
 * @param {string} caseId @param {(descent: number) => string} sideOf @param {string} [of]
 */
export async function undoLast(caseId, sideOf, of) {
  try {
    const receipt = await undo(caseId, of);
    tell(withMinus(receipt.text), false, of ? undefined : redoButton(receipt, caseId, sideOf));
  } catch (error) {
    tell(causeOf(error), true);
  }
}

/** @param {Receipt} receipt @param {string} caseId @param {(descent: number) => string} sideOf */
function redoButton({ request_id, descent }, caseId, sideOf) {
  const words = html("span", {}, `Redo, ${sideOf(descent)}`);
  return button(words, () => undoLast(caseId, sideOf, request_id), { "data-writes": "" });
}
