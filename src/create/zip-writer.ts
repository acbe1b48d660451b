// The class that writes an archive entry by entry.

import { type CopyOptions, copiedEntry } from '../edit/copied-entry.js';
import { invalidArgument, refuseOptions } from '../engine/base/arguments.js';
import { utf8 } from '../engine/base/bytes.js';
import { copyOptions } from '../engine/base/copy-options.js';
import { quote, ZipError } from '../engine/base/errors.js';
import { createPipe } from '../engine/io/pipe.js';
import { ignore, Turns } from '../engine/io/waiting.js';
import { WholeCharacters } from '../engine/io/whole-characters.js';
import type { ZipEntry } from '../engine/read/entry-types.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { ZipDestination } from './destination.js';
import { InputQueue } from './input-queue.js';
import type { EntryInput, ZipInput, ZipInputs } from './input-types.js';
import { ONLY_FOR_ZIP, type WriterOptions } from './options.js';
import { withLoneFileLoaded, writtenAtOnce } from './passing-files.js';
import { asRaw, type RawEntryInput } from './raw-input.js';
import { type ZipResult, ZipSession } from './zip-session.js';

/** An entry that is written piece by piece. */
export interface EntryWriter {
  /** Resolves to the count of bytes, once the buffer may be reused. Strings are written as UTF-8, however they are cut. */
  write(piece: Uint8Array | string): Promise<number>;
  /** Ends the entry. The archive takes the next one only after this. */
  close(): Promise<void>;
  /** Gives up the entry, and with it the archive. */
  abort(reason?: unknown): Promise<void>;
}

/** A single file up to this size is read at once, so that `add` need not wait for its compression. */
const LOADED_FILE_BYTES = 2 * 1024 * 1024;

/**
 * Writes an archive entry by entry. Calls take effect in the order in which they are made, and compression runs on
 * every core meanwhile. Any failure ends the archive: no end record is written, and later calls reject with that error.
 *
 * @example
 * ```js
 * import { ZipWriter } from 'zipflume';
 *
 * const writer = await ZipWriter.open('out.zip');
 * await writer.add('report.csv');
 * const log = await writer.openEntry({ name: 'log.txt' });
 * await log.write('Piece by piece');
 * await log.close();
 * console.log((await writer.close()).entries); // → 2
 * ```
 */
export class ZipWriter {
  readonly #session: ZipSession;
  readonly #turns = new Turns();
  #openEntry: string | undefined;
  #result: Promise<ZipResult> | undefined;
  #closing: Promise<ZipResult> | undefined;

  private constructor(session: ZipSession) {
    this.#session = session;
  }

  /** Starts an archive. At a path it appears only when it is whole. */
  static async open(destination: ZipDestination, options: WriterOptions = {}): Promise<ZipWriter> {
    refuseOptions(options, [...ONLY_FOR_ZIP, 'base'], 'ZipWriter', 'use zip()');
    const session = new ZipSession(copyOptions(options));
    await session.open(destination);
    return new ZipWriter(session);
  }

  /** Bytes that the destination has taken so far. */
  get bytesWritten(): number {
    return this.#session.writer.totals.bytesOut;
  }

  /** Whether headers can be patched in place, so that no entry needs a data descriptor. */
  get seekable(): boolean {
    return this.#session.writer.parts.output.seekable;
  }

  /** Adds what `zip` takes. Once it resolves, the sources have been read and may be changed or removed. */
  async add(inputs: ZipInputs): Promise<void> {
    await this.#addQueue(inputs, (entry) => entry);
  }

  /** Adds data that is already compressed. If the archive has a password, the data is encrypted. */
  async addRaw(input: RawEntryInput): Promise<void> {
    const raw = copyOptions(input);
    await this.#addQueue({ ...raw, method: undefined }, (entry) => asRaw(entry, raw));
  }

  /** Adds an entry of a `ZipReader` without decoding it. An encrypted entry stays so, and a plain one stays plain. */
  async copy(entry: ZipEntry, options?: CopyOptions): Promise<void> {
    options = copyOptions(options);
    await this.#inTurn(async () => {
      if (options !== undefined)
        refuseOptions(
          options,
          ['data', 'path', 'linkTarget', 'password'],
          'copy',
          'it keeps the content as it is. Use add',
        );
      await this.#session.writer.add([await copiedEntry(entry, options)]);
    });
  }

  /** Starts an entry whose content will be written in pieces. A `path` gives it a file's time and mode. */
  async openEntry(input: Omit<EntryInput, 'data' | 'linkTarget' | 'recursive'>): Promise<EntryWriter> {
    this.#checkOpen();
    if (typeof input !== 'object' || input === null)
      throw invalidArgument('The entry to open', 'an object with a name', input);
    const { readable, writable } = createPipe();
    let begin = ignore;
    const begun = new Promise<void>((resolve) => {
      begin = resolve;
    });
    const data = (): typeof readable => {
      begin();
      return readable;
    };
    const added = this.#addQueue({ ...input, data }, (entry) => entry);
    this.#openEntry = String(input.name ?? input.path);
    // An entry that is excluded never asks for its data, which is then dropped.
    const dropped = added.then(async () => {
      for await (const _ of readable);
    });
    dropped.catch((error) => readable.cancel(error));
    await Promise.race([begun, added]);
    const text = new WholeCharacters();
    let closing: Promise<void> | undefined;
    const endText = (): void => {
      const half = text.flush();
      // A failure of this write is also that of the next call.
      if (half !== '') writable.write(utf8(half)).catch(ignore);
    };
    return {
      write: (piece) => {
        if (typeof piece === 'string') return writable.write(utf8(text.take(piece)));
        endText();
        return writable.write(piece);
      },
      close: () => {
        if (!closing) this.#openEntry = undefined;
        endText();
        closing ??= writable.close().then(
          () => added,
          () => added,
        );
        return closing;
      },
      abort: (reason) => this.abort(reason),
    };
  }

  /** Whether `add` would take this input, as far as its name, size and options tell. Nothing is read or written. */
  canWrite(input: ZipInput): boolean {
    try {
      this.#checkOpen();
      const entry = this.#session.inputs.first(input);
      if (entry) this.#session.writer.check(entry);
      return this.#session.lane.failure === undefined;
    } catch (error) {
      if (error instanceof ZipError) return false;
      throw error;
    }
  }

  /** Resolves once the destination has taken every entry added so far. Part of an open entry may stay buffered. */
  async flush(): Promise<void> {
    const session = this.#session;
    if (this.#result) await this.#result;
    else if (this.#openEntry === undefined) await this.#inTurn(() => session.writer.flush());
    else await session.attempt(() => session.writer.flush());
  }

  /** Writes the central directory, and leaves a stream or channel open for more. A path is closed, as by `close`. */
  async finish(): Promise<ZipResult> {
    return this.#end('release');
  }

  /** Writes the central directory and closes the destination. After `finish`, it only closes. */
  async close(): Promise<ZipResult> {
    const finished = this.#result;
    this.#closing ??= finished ? this.#session.closeAfterFinish(finished) : this.#end('close');
    return this.#closing;
  }

  /** Gives the archive up: a path is left as it was, and a stream is destroyed. It does nothing to a finished one. */
  async abort(reason?: unknown): Promise<void> {
    await this.#session.abort(new ZipError('ABORTED', 'The archive was given up.', { cause: reason }));
  }

  /** Leaving the scope without `close` or `finish` gives the archive up, since an exception may have cut it short. */
  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#result) await this.#result.catch(ignore);
    else await this.abort();
  }

  #checkOpen(): void {
    const { failure } = this.#session.lane;
    if (this.#result) throw new ZipError('INVALID_STATE', 'The archive is finished, and takes no more entries.');
    if (this.#openEntry !== undefined && !failure) {
      throw new ZipError('INVALID_STATE', `Entry ${quote(this.#openEntry)} is still open. Close it first.`);
    }
  }

  #inTurn(work: () => Promise<void>): Promise<void> {
    this.#checkOpen();
    return this.#turns.take(() => this.#session.attempt(work));
  }

  #addQueue(inputs: ZipInputs, convert: (entry: NewEntry) => NewEntry): Promise<void> {
    this.#checkOpen();
    const session = this.#session;
    const queue = new InputQueue(inputs);
    const done = session.adopt(queue);
    session.inputs.announce(queue);
    return this.#inTurn(async () => {
      const safeguard = writtenAtOnce(() => session.writer);
      let filesQueued = false;
      for await (const group of session.inputs.read(queue, safeguard)) {
        const entries = queue.listed?.length === 1 ? withLoneFileLoaded(group, LOADED_FILE_BYTES) : group;
        filesQueued ||= entries.some(({ content }) => content.kind === 'file');
        await session.writer.add(entries.map(convert));
      }
      if (filesQueued) await session.writer.filesRead();
      done();
    });
  }

  #end(how: 'close' | 'release'): Promise<ZipResult> {
    if (!this.#result) this.#checkOpen();
    this.#result ??= this.#turns.take(() => this.#session.finish(how));
    return this.#result;
  }
}
