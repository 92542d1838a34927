// @ts-check

import assert from "node:assert/strict";
import { test } from "node:test";

import { send, undo, undoDescent } from "../../../stnlive/displays/web/static/live/writer.js";

/** @type {any} */
const shown = { case_id: "case", descent: 2 };

/**
 * A server that confirms all at once, but for the one request that it holds back.
 * @param {import("node:test").TestContext} t
 */
function server(t) {
  /** @type {any[]} */
  const requests = [];
  const held = resolvers();
  t.mock.method(
    globalThis,
    "fetch",
    async (/** @type {string} */ _, /** @type {any} */ { body }) => {
      const request = JSON.parse(body);
      requests.push(request);
      const failure = request.type === "held" ? await held.promise : {};
      return Response.json({ undo_descent: request.descent ?? null, ...failure });
    },
  );
  return { requests, answer: held.resolve };
}

function resolvers() {
  /** @type {(value: object) => void} */
  let resolve = () => {};
  const promise = new Promise((settle) => (resolve = settle));
  return { promise, resolve };
}

test("an undo ahead of a receipt waits for it, and comes from the same writer", async (t) => {
  const { requests, answer } = server(t);
  const both = Promise.all([send(shown, { type: "held" }), undo("case")]);
  await new Promise((done) => setTimeout(done));
  assert.equal(requests.length, 1);
  answer({});
  await both;
  assert.deepEqual(
    requests.map(({ type }) => type),
    ["held", "undo"],
  );
  assert.match(requests[0].writer, /^[0-9a-f]{16}$/);
  assert.equal(requests[1].writer, requests[0].writer);
});

test("an undo of an edit that then fails undoes nothing else", async (t) => {
  const { requests, answer } = server(t);
  await send(shown, { type: "first" });
  const failed = assert.rejects(send(shown, { type: "held" }), /full/);
  const refused = assert.rejects(undo("case"), /nothing was undone/);
  answer({ error: "the disk is full" });
  await Promise.all([failed, refused]);
  assert.equal(undoDescent("case"), 2);
  await undo("case");
  assert.deepEqual(
    requests.map(({ type }) => type),
    ["first", "held", "undo"],
  );
});

test("an undo that was not confirmed is tried again under its own id", async (t) => {
  const { requests } = server(t);
  const lost = t.mock.method(
    globalThis,
    "fetch",
    async (/** @type {string} */ _, /** @type {any} */ { body }) => {
      requests.push(JSON.parse(body));
      throw new Error("offline");
    },
  );
  await assert.rejects(undo("case"), /not confirmed/);
  lost.mock.restore();
  await undo("case");
  await undo("case");
  const [first, again, next] = requests.map(({ request_id }) => request_id);
  assert.equal(again, first);
  assert.notEqual(next, first);
});
