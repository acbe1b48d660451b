// Keeps text that comes in pieces from being encoded half a character at a time.

/** Regroups pieces of text so that none ends in the middle of a surrogate pair. */
export class WholeCharacters {
  #held = '';

  take(piece: string): string {
    const text = this.#held + piece;
    const last = text.charCodeAt(text.length - 1);
    const cut = last >= 0xd800 && last <= 0xdbff ? text.length - 1 : text.length;
    this.#held = text.slice(cut);
    return text.slice(0, cut);
  }

  /** The half pair still held, if no second half came. */
  flush(): string {
    const held = this.#held;
    this.#held = '';
    return held;
  }
}
