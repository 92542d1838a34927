// @ts-check
// The effects that talk to the server. The state says what is wanted, and each answer is an update.

import { dispatch } from "./store.js";

/** @import { PageState, Reply, Want, Write } from "./types.js" */

/** Longer than the server goes on trying. */
const TIMEOUT_MS = 8000;
const RETRY_MS = 1000;

/** @param {string} address @param {RequestInit} options @returns {Promise<Reply>} */
export async function request(address, options = {}) {
  try {
    const answer = await fetch(address, { signal: AbortSignal.timeout(TIMEOUT_MS), ...options });
    const type = answer.headers.get("Content-Type") ?? "";
    if (type.includes("json")) {
      const body = await answer.json();
      return { body, error: body?.error ?? (answer.ok ? null : `status ${answer.status}`) };
    }
    if (answer.ok) return { body: await answer.arrayBuffer(), error: null };
    const text = type.includes("text/plain") ? (await answer.text()).trim() : "";
    return { body: null, error: text || `status ${answer.status}` };
  } catch {
    return { body: null, error: "the server does not answer", isLost: true };
  }
}

/**
 * Returns the effect that fetches what the state wants. A reply that is no longer wanted is dropped.
 * @template {PageState} S @param {(state: S) => Want<S>[]} wantsOf
 */
export function loader(wantsOf) {
  /** @type {Map<string, { want: Want<S>, isBusy: boolean, retryAtMs: number }>} */
  const asked = new Map();

  /** @param {Want<S>} want */
  async function load(want) {
    const entry = { want, isBusy: true, retryAtMs: Infinity };
    asked.set(want.name, entry);
    const reply = await request(want.address, want.isSlow ? { signal: null } : {});
    if (asked.get(want.name) !== entry) return;
    entry.isBusy = false;
    if (reply.error) entry.retryAtMs = performance.now() + RETRY_MS;
    dispatch((/** @type {S} */ state) => ({ ...want.receive(state, reply) }));
  }

  return (/** @type {S} */ state) => {
    const wants = wantsOf(state);
    for (const name of asked.keys()) {
      if (!wants.some((want) => want.name === name)) asked.delete(name);
    }
    for (const want of wants) {
      const last = asked.get(want.name);
      const isNew = last?.want.address !== want.address;
      const isDue =
        last && (last.want.version !== want.version || performance.now() > last.retryAtMs);
      if (isNew || (isDue && !last.isBusy)) load(want);
    }
  };
}

/**
 * Returns the effect that posts the writes one at a time, in the order in which they were made.
 * @template {PageState} S @param {(state: S, reply: Reply) => S} replied It takes the first write off the queue.
 */
export function sender(replied) {
  /** @type {Write | null} */
  let sent = null;
  return (/** @type {S} */ { writes: [write] }) => {
    if (!write || write === sent) return;
    sent = write;
    const headers = { "Content-Type": "application/json" };
    const options = { method: "POST", headers, body: JSON.stringify(write.request) };
    request(write.address, options).then((reply) => dispatch(replied, reply));
  };
}
