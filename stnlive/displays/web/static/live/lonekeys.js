// @ts-check
// Tells a shortcut from the first letter of a sentence. A shortcut is a key that stands alone.

/** How long a key that writes waits for another to follow. Slower than a one-finger typist. */
export const WRITING_WAIT_MS = 800;
/** The same for a key that only shows something. */
export const SHOWING_WAIT_MS = 300;
/** The pause that ends a sentence. */
export const SENTENCE_MS = 2000;

/** @typedef {{ waitMs: number, act: () => void }} Shortcut */

export class LoneKeys {
  /** @type {{ key: string, timer: ReturnType<typeof setTimeout> } | null} */
  #pending = null;
  /** @type {ReturnType<typeof setTimeout> | null} */
  #sentence = null;

  /** The shortcut that waits to be sure that it stands alone, if any. */
  get pending() {
    return this.#pending?.key ?? null;
  }

  get isTyping() {
    return this.#sentence !== null;
  }

  /**
   * Takes a printable key. The same key again counts once, as a double tap should.
   * @param {string} key @param {Shortcut | null} shortcut What it does if it stands alone.
   */
  press(key, shortcut) {
    const isAlone = !this.isTyping && (this.pending === null || this.pending === key);
    this.clear();
    if (isAlone && shortcut) {
      const act = () => {
        this.#pending = null;
        shortcut.act();
      };
      this.#pending = { key, timer: setTimeout(act, shortcut.waitMs) };
    } else {
      this.#sentence = setTimeout(() => (this.#sentence = null), SENTENCE_MS);
    }
  }

  /** Forgets a waiting shortcut, and ends a sentence. */
  clear() {
    clearTimeout(this.#pending?.timer);
    clearTimeout(this.#sentence ?? undefined);
    this.#pending = this.#sentence = null;
  }
}
