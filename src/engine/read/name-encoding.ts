// The encoding of an archive's legacy names: the one that the caller names, or with `auto` one that is guessed once the
// central directory is known.

import { option, remedy } from '../base/remedies.js';
import { type Charset, loadCharset } from '../format/charset.js';
import type { Header } from '../format/headers.js';
import type { Lane } from '../pool/lane.js';
import { hasUndeclaredName, isLegacyName } from './header-text.js';
import { forEachInSteps } from './steps.js';

/** A guess at the encoding of the names that declare none. */
export interface EncodingGuess {
  /** A value for the option `encoding`, such as `shift_jis`. */
  name: string;
  /** False if the names are too few or too short to rule out another encoding. */
  sure: boolean;
}

/** What a result says about the encoding of names. */
export interface EncodingFindings {
  /** What `encoding: 'auto'` chose. It is absent if every name is ASCII or declares its encoding. */
  encoding?: EncodingGuess;
  /** What `encoding: 'auto'` would have chosen, if no encoding was given and some names were read as CP437. */
  likelyEncoding?: EncodingGuess;
}

/** Far more than a sure guess needs. */
const SAMPLE_BYTES = 32 * 1024;

type Headers = { readonly count: number; header(row: number): Header };

export class NameEncoding {
  /** What `auto` has chosen, if any name called for a choice. */
  choice: EncodingGuess | undefined;
  #headers: Headers | undefined;
  readonly #lane: Lane;

  constructor(
    public charset: Charset | undefined,
    readonly isAuto: boolean,
    lane: Lane,
  ) {
    this.#lane = lane;
  }

  /** Call it before the names of these central headers are decoded. Only `auto` has anything to wait for. */
  settle(headers: Headers): Promise<void> | undefined {
    this.#headers = headers;
    return this.isAuto ? this.#choose() : undefined;
  }

  async findings(guessedNames: number): Promise<EncodingFindings> {
    if (this.choice) return { encoding: this.choice };
    const likelyEncoding = guessedNames > 0 && !this.charset ? await this.#guess() : undefined;
    return likelyEncoding ? { likelyEncoding } : {};
  }

  /** Undefined if every name is ASCII or declares its encoding. */
  async #guess(): Promise<EncodingGuess | undefined> {
    const { count = 0 } = this.#headers ?? {};
    const names: Uint8Array[] = [];
    let [bytes, undeclared] = [0, 0];
    await forEachInSteps(count, this.#lane, (row) => {
      const header = this.#headers?.header(row) as Header;
      if (!hasUndeclaredName(header)) return;
      undeclared++;
      if (!isLegacyName(header)) return;
      // Once the sample is full, later names still get a turn in it.
      if (bytes >= SAMPLE_BYTES && row % Math.ceil(count / names.length) > 0) return;
      names[bytes < SAMPLE_BYTES ? names.length : undeclared % names.length] = header.name;
      bytes += header.name.length;
    });
    if (names.length === 0) return undeclared > 0 ? { name: 'utf-8', sure: true } : undefined;
    return (await import('../format/guess-encoding.js')).guessEncoding(names, SAMPLE_BYTES);
  }

  async #choose(): Promise<void> {
    const choice = await this.#guess();
    this.choice = choice;
    if (!choice || choice.name === 'utf-8') return;
    this.charset = { ...(await loadCharset(choice.name)), isGuess: true };
    if (choice.sure) return;
    this.#lane.warnings.add('UNSURE_ENCODING', `Names were read as ${choice.name}, but another encoding may fit too.`, {
      remedy: remedy`If they look wrong, name the right one with ${option('encoding')}.`,
    });
  }
}
