// @ts-check
// The store: one value, which pure functions replace, and which views and effects only read.

/** @import { PageState } from "./types.js" */

/**
 * Replaces the page's state with what `update` makes of it.
 * @template S @template {unknown[]} A
 * @param {(state: S, ...args: A) => S} update @param {A} args
 */
export function dispatch(update, ...args) {
  const detail = (/** @type {S} */ state) => update(state, ...args);
  document.dispatchEvent(new CustomEvent("update", { detail }));
}

/**
 * Returns a handler that dispatches an update.
 * @template S @template {unknown[]} A
 * @param {(state: S, ...args: A) => S} update @param {A} args
 */
export function act(update, ...args) {
  return () => dispatch(update, ...args);
}

/** The update that changes nothing and has the page painted again. @template {object} S @param {S} state */
export const repainted = (state) => ({ ...state });

/**
 * Holds the state, and gives each new one to the readers. It returns a function that gives the latest.
 * @template {PageState} S
 * @param {S} initial @param {((state: S) => void)[]} readers
 */
export function runStore(initial, readers) {
  let state = initial;
  let isReading = false;

  // A reader may dispatch. The others then finish with the state that they were given.
  function read() {
    if (isReading) return;
    isReading = true;
    try {
      for (let given = null; given !== state;) {
        given = state;
        for (const reader of readers) reader(given);
      }
    } finally {
      isReading = false;
    }
  }

  document.addEventListener("update", (event) => {
    const timed = { ...state, clockMs: performance.timeOrigin + performance.now() };
    const next = /** @type {CustomEvent} */ (event).detail(timed);
    if (next === timed) return;
    state = next;
    read();
  });
  read();
  return () => state;
}

/** Returns random hexadecimal digits, two for each byte. @param {number} bytes */
export function randomHex(bytes) {
  const values = [...crypto.getRandomValues(new Uint8Array(bytes))];
  return values.map((value) => value.toString(16).padStart(2, "0")).join("");
}
