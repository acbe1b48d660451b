// What callers can say about reading, and the context that carries it to every reader.

import { loadCiphers } from '#primitives';
import { checkChoice, checkInteger, passwordBytes } from '../base/arguments.js';
import { sameBytes } from '../base/bytes.js';
import { asZipError, entryError, withRemedy, ZipError } from '../base/errors.js';
import { option, remedy } from '../base/remedies.js';
import type { ZipWarningCode } from '../base/warnings.js';
import { type Charset, isAscii, loadCharset } from '../format/charset.js';
import type { Lane } from '../pool/lane.js';
import { NameEncoding } from './name-encoding.js';

/** A password, or a function that is asked for one once, when the first encrypted entry is read. */
export type Password = string | Uint8Array | (() => string | Uint8Array | Promise<string | Uint8Array>);

/** How to decode an archive, and how much of it to put up with. `Infinity` lifts a limit. */
export interface DecodeOptions {
  /**
   * The encoding of every name that does not declare one, or `auto` to guess it from all of them. Default: UTF-8 if the
   * names look like it, or else CP437.
   */
  encoding?: string;
  /** Refuses an untidy archive whose meaning is clear, which is otherwise read with a warning. Default: false. */
  strict?: boolean;
  /** Which entry counts if a name comes more than once with different content. Default: `refuse` to take that name. */
  duplicates?: 'refuse' | 'first' | 'last';
  /** For entries encrypted with WinZip AES or ZipCrypto. It is tried as UTF-8, and in `encoding` if that is given. */
  password?: Password;
  /** The most bytes of content in all; for a `ZipReader`, in one entry. Default: 1 TiB. */
  maxSize?: number;
  /** The most entries, counting folders that extraction has to add. Default: 4,000,000. */
  maxEntries?: number;
  /** The most levels in an extracted name. Default: 256. */
  maxDepth?: number;
  /** The most bytes of central directory, which is held in memory. Default: 1 GiB. */
  maxDirectorySize?: number;
}

/** What `install` adds to the caller's options. */
export interface ContextOptions extends DecodeOptions {
  /** Refuses whatever could show two readers different files, whatever `strict` and `duplicates` say. */
  unambiguous?: boolean;
}

export type Limits = Required<Pick<DecodeOptions, 'maxSize' | 'maxEntries' | 'maxDepth' | 'maxDirectorySize'>>;

const DEFAULT_LIMITS: Limits = { maxSize: 2 ** 40, maxEntries: 4_000_000, maxDepth: 256, maxDirectorySize: 2 ** 30 };
const EXCESSES = {
  maxSize: 'bytes of content',
  maxEntries: 'entries',
  maxDirectorySize: 'bytes of headers',
} as const;

/** An entry with its header, and its place in the maps of whoever keeps it. */
const HEAP_BYTES_PER_ENTRY = 330;
/** Any heap has this much room, so a smaller archive does not ask. */
const HEAP_BYTES_ASSURED = 16 * 1024 * 1024;
/** The rest is for the program itself, and for the collector to work in. */
const HEAP_SHARE = 0.7;
/** V8 counts the space for new objects in its limit, but nothing can stay there. */
const YOUNG_HEAP_BYTES = 48 * 1024 * 1024;

const DUPLICATE_CHOICES = ['refuse', 'first', 'last'];

/** The checked options of one archive that is being read, and how much of its limits is used up. */
export class ReadContext {
  readonly limits: Limits;
  /** Whether the caller wants every flaw refused. */
  readonly strict: boolean;
  /** Whether flaws that readers take in different ways are refused. */
  readonly unambiguous: boolean;
  readonly duplicates: NonNullable<DecodeOptions['duplicates']>;
  /** Whether the `duplicates` option has any say. */
  readonly canChooseDuplicates: boolean;
  readonly encoding: NameEncoding;
  #askedPassword: Promise<Uint8Array> | undefined;
  #isPasswordSettled = false;
  #contentBytes = 0;
  #heapBytes: number | undefined;
  readonly #heapLimit: () => number;
  readonly #givenPassword: Password | undefined;

  /** `create` also loads the charset that `encoding` names. */
  constructor(
    options: ContextOptions,
    readonly lane: Lane,
    charset: Charset | undefined,
    heapLimit: () => number,
  ) {
    this.#heapLimit = heapLimit;
    this.encoding = new NameEncoding(charset, options.encoding === 'auto', lane);
    const limit = (name: keyof Limits): number => checkInteger(name, options[name], 0) ?? DEFAULT_LIMITS[name];
    this.limits = {
      maxSize: limit('maxSize'),
      maxEntries: limit('maxEntries'),
      maxDepth: limit('maxDepth'),
      maxDirectorySize: limit('maxDirectorySize'),
    };
    this.strict = Boolean(options.strict);
    this.unambiguous = this.strict || Boolean(options.unambiguous);
    const duplicates = checkChoice('duplicates', options.duplicates, DUPLICATE_CHOICES) ?? 'refuse';
    this.canChooseDuplicates = !options.unambiguous;
    this.duplicates = this.canChooseDuplicates ? duplicates : 'refuse';
    const { password } = options;
    this.#givenPassword = password === undefined || typeof password === 'function' ? password : passwordBytes(password);
  }

  static async create(options: ContextOptions, lane: Lane, heapLimit = () => Infinity): Promise<ReadContext> {
    const { encoding } = options;
    const charset = encoding === undefined || encoding === 'auto' ? undefined : await loadCharset(encoding);
    return new ReadContext(options, lane, charset, heapLimit);
  }

  /** With `auto`, it is known only once the central directory has been read. */
  get charset(): Charset | undefined {
    return this.encoding.charset;
  }

  get hasPassword(): boolean {
    return this.#givenPassword !== undefined;
  }

  /** `problem` continues the sentence `Entry "name" …`. */
  warn(code: ZipWarningCode, entry: string, problem: string): void {
    this.lane.warnings.addForEntry(code, entry, problem);
  }

  /** As the caller gave it. */
  givenPassword(entry: string): Password {
    if (this.#givenPassword !== undefined) return this.#givenPassword;
    throw withRemedy(entryError('PASSWORD_REQUIRED', entry, 'is encrypted.'), remedy`Set ${option('password')}.`);
  }

  password(entry: string): Promise<Uint8Array> {
    this.#askedPassword ??= ask(this.givenPassword(entry));
    return this.lane.guard(this.#askedPassword);
  }

  /** The password, and until one form has opened an entry, also its letters in the encoding of names. */
  async passwordForms(entry: string): Promise<Uint8Array[]> {
    const password = await this.password(entry);
    const { charset } = this;
    if (this.#isPasswordSettled || !charset || isAscii(password)) return [password];
    const legacy = charset.encode(new TextDecoder().decode(password).normalize());
    return legacy && !sameBytes(legacy, password) ? [password, legacy] : [password];
  }

  keepPassword(form: Uint8Array): void {
    this.#askedPassword = Promise.resolve(form);
    this.#isPasswordSettled = true;
  }

  enforce(limit: keyof typeof EXCESSES, found: number, entry?: string): void {
    if (found <= this.limits[limit]) return;
    const facts = `The archive has more than ${this.limits[limit]} ${EXCESSES[limit]}.`;
    throw withRemedy(new ZipError('LIMIT_EXCEEDED', facts, { entry }), remedy`To allow that, raise ${option(limit)}.`);
  }

  /**
   * Call it before keeping an object for each of `count` entries, whose headers have `headerBytes` together. Running out
   * of heap ends the whole process, and cannot be caught.
   */
  checkRoomForEntries(count: number, headerBytes: number): void {
    // A byte of a name can take two in a string.
    const needed = count * HEAP_BYTES_PER_ENTRY + 2 * headerBytes;
    if (needed <= HEAP_BYTES_ASSURED) return;
    this.#heapBytes ??= this.#heapLimit();
    const wanted = needed / HEAP_SHARE + YOUNG_HEAP_BYTES;
    if (wanted <= this.#heapBytes) return;
    const facts = `Keeping track of ${count} entries needs more than this heap of ${Math.round(this.#heapBytes / 2 ** 20)} MiB.`;
    throw new ZipError('LIMIT_EXCEEDED', `${facts} In Node, raise it with NODE_OPTIONS=--max-old-space-size.`);
  }

  /** How much more may be charged. */
  get bytesLeft(): number {
    return this.limits.maxSize - this.#contentBytes;
  }

  /** Counts content against `maxSize`. A declared size may be counted ahead, because decoding stops if it is passed. */
  charge(bytes: number, entry: string): void {
    this.#contentBytes += bytes;
    this.enforce('maxSize', this.#contentBytes, entry);
  }
}

async function ask(password: Password): Promise<Uint8Array> {
  await loadCiphers();
  try {
    return passwordBytes(typeof password === 'function' ? await password() : password);
  } catch (error) {
    throw asZipError(error, 'CONSUMER_FAILED', 'The password function failed');
  }
}
