// @ts-check

import assert from "node:assert/strict";
import { test } from "node:test";

import { save, undo } from "../../../stnlive/displays/web/static/writer.js";

/** @type {any} */
const shown = { case_id: "case", descent: 0 };
/** @type {(id: string) => any} */
const note = (id) => ({ id, kind: "note" });

/** A server that confirms all at once, but for the one annotation that it holds back. @param {import("node:test").TestContext} t */
function server(t) {
  /** @type {string[]} */
  const withdrawn = [];
  /** @type {{ withdrawn: string[], answer: (error: string) => void }} */
  const held = { withdrawn, answer: () => {} };
  t.mock.method(globalThis, "fetch", async (/** @type {string} */ _, /** @type {{ body: string }} */ { body }) => {
    const { annotation, annotation_id } = JSON.parse(body);
    if (annotation_id) withdrawn.push(annotation_id);
    const error = annotation?.id === "held" ? await new Promise((resolve) => (held.answer = resolve)) : "";
    return Response.json({ error, annotation: annotation ?? note(annotation_id) });
  });
  return held;
}

test("an undo ahead of a receipt undoes that change, and not the one before", async (t) => {
  const held = server(t);
  await save(shown, note("first"));
  const both = Promise.all([save(shown, note("held")), undo("case")]);
  held.answer("");
  await both;
  assert.deepEqual(held.withdrawn, ["held"]);
});

test("an undo of a change that then fails undoes nothing else", async (t) => {
  const held = server(t);
  await save(shown, note("first"));
  const both = Promise.all([assert.rejects(save(shown, note("held")), /full/), assert.rejects(undo("case"), /nothing was undone/)]);
  held.answer("the disk is full");
  await both;
  assert.deepEqual(held.withdrawn, []);
  await undo("case");
  assert.deepEqual(held.withdrawn, ["first"]);
});
