// Checks options, and fills in their defaults.
import { loadCiphers } from '#primitives';
import {
  cannotCombine,
  checkChoice,
  checkDate,
  checkInteger,
  checkText,
  invalidArgument,
  passwordBytes,
  refuseOptions,
} from '../base/arguments.js';
import { NO_BYTES, utf8 } from '../base/bytes.js';
import { quote, withRemedy, ZipError } from '../base/errors.js';
import { option, remedy } from '../base/remedies.js';
import { type Charset, loadCharset } from '../format/charset.js';
import { MAX_UINT16, MAX_UINT32, Signature } from '../format/constants.js';
import { uint32At } from '../format/cursor.js';
import { END_BYTES, ZIP64_END_BYTES, ZIP64_LOCATOR_BYTES } from '../format/end-records.js';
import { ExtraId } from '../format/extra-fields.js';
import { MAX_ALIGNMENT, type Zip64Mode } from '../format/layout.js';
import { FIXED_TIME } from '../format/times.js';
import { isBytes } from '../io/checks.js';
import type { Encryption } from './encryption.js';
import type { ArchiveOptions, EntryDetails } from './options.js';

const SMALLEST_PART = 64 * 1024;
const LARGEST_PART = 2 ** 32;
/** Fields whose content depends on how and where the entry is written. */
const MANAGED_EXTRA_IDS: readonly number[] = [ExtraId.zip64, ExtraId.aes, ExtraId.alignment];

export interface Settings {
  /** The options as given, which hold the defaults of entries. */
  readonly options: ArchiveOptions;
  readonly comment: Uint8Array;
  readonly zip64: Zip64Mode;
  /** Undefined for UTF-8. */
  readonly charset: Charset | undefined;
  readonly password: Uint8Array | undefined;
  readonly encryption: Encryption;
  /** Which of two inputs with one name counts. */
  readonly duplicates: 'refuse' | 'first' | 'last';
  readonly followsLinks: boolean;
  readonly normalizeModes: boolean;
  readonly timeZone: 'local' | 'utc';
  /** The time of entries that have none; if reproducible, of files too. */
  readonly defaultTime: number;
  readonly partSize: number;
}

export interface Environment {
  windows: boolean;
  sourceDateEpoch: string | undefined;
}

/** `oldComment` is that of an archive being edited. It stays as it is, since its encoding may be unknown. */
export async function resolveSettings(
  options: ArchiveOptions,
  environment: Environment,
  oldComment?: Uint8Array,
): Promise<Settings> {
  const charset = options.encoding === undefined ? undefined : await loadCharset(options.encoding);
  const settings = settingsOf(options, environment, charset, oldComment);
  if (settings.password) await loadCiphers();
  return settings;
}

/** The part of `resolveSettings` that needs no waiting. `encoding` is the one that the options name. */
export function settingsOf(
  options: ArchiveOptions & { duplicates?: Settings['duplicates']; followLinks?: boolean },
  environment: Environment,
  encoding: Charset | undefined,
  oldComment: Uint8Array = NO_BYTES,
): Settings {
  refuseOptions(options, ['passwordFile', 'encrypt'], 'the library', 'give the password itself');
  checkEntryDetails(options);
  checkText('entryComment', options.entryComment);
  checkChoice('unicodeExtra', options.unicodeExtra, ['never', 'always', 'not-encodable']);
  if (options.onProgress !== undefined && typeof options.onProgress !== 'function') {
    throw invalidArgument('onProgress', 'a function', options.onProgress);
  }
  if (options.extras === false && (options.align ?? 1) > 1) {
    throw cannotCombine('align', 'leaving out extras', 'the padding is an extra field');
  }
  const { reproducible = false } = options;
  const password = options.password === undefined ? undefined : passwordBytes(options.password);
  if (password && reproducible) throw cannotCombine('password', 'reproducible', 'encryption needs a random salt');
  if (options.sozip) checkSozip(options);
  // Readers look for the byte of "/" before they know the encoding.
  if (encoding && encoding.encode('/')?.length !== 1)
    throw invalidArgument('encoding', 'one that extends ASCII', options.encoding);
  const charset = encoding?.isUtf8 ? undefined : encoding;
  const comment = options.comment === undefined ? oldComment : encodeComment(options.comment, charset);
  const partSize = checkInteger('split', options.split, SMALLEST_PART, LARGEST_PART) ?? Infinity;
  if (comment.length + END_BYTES + ZIP64_END_BYTES + ZIP64_LOCATOR_BYTES > partSize) {
    throw cannotCombine('This split size', 'so long a comment', 'the end records must fit in one part');
  }
  return {
    options,
    comment,
    charset,
    password,
    encryption: encryptionOf(options),
    followsLinks: options.followLinks === true,
    duplicates: checkChoice('duplicates', options.duplicates, ['refuse', 'first', 'last']) ?? 'refuse',
    // FAT32, the usual reason to split at 4 GiB, holds one byte less.
    partSize: partSize === LARGEST_PART ? MAX_UINT32 : partSize,
    zip64: checkChoice('zip64', options.zip64, ['as-needed', 'never', 'always', 'always-compatible']) ?? 'as-needed',
    normalizeModes: options.normalizeModes ?? (reproducible || environment.windows),
    timeZone: checkChoice('timeZone', options.timeZone, ['local', 'utc']) ?? (reproducible ? 'utc' : 'local'),
    defaultTime: reproducible ? fixedTime(environment.sourceDateEpoch) : Date.now(),
  };
}

function fixedTime(sourceDateEpoch: string | undefined): number {
  if (!sourceDateEpoch) return FIXED_TIME;
  if (/^-?\d{1,11}$/.test(sourceDateEpoch.trim())) return Number(sourceDateEpoch) * 1000;
  throw invalidArgument('SOURCE_DATE_EPOCH', 'a whole number of seconds since 1970', sourceDateEpoch);
}

function checkSozip({ sozip, password, split }: ArchiveOptions): void {
  if (sozip !== true) throw invalidArgument('sozip', 'true or false', sozip);
  if (password !== undefined) throw cannotCombine('sozip', 'password', 'SOZip has no index for encrypted data');
  if (split !== undefined) throw cannotCombine('sozip', 'split', 'SOZip has no index across parts');
}

function encryptionOf({ encryption, password }: ArchiveOptions): Encryption {
  if (encryption === undefined) return password !== undefined && 'aes';
  if (password === undefined) {
    const facts = 'A cipher is chosen, but there is no password, so nothing would be encrypted.';
    throw withRemedy(new ZipError('INVALID_ARGUMENT', facts), remedy`Set ${option('password')}.`);
  }
  // Other libraries' ways to ask for AES, which programs pass along with the password.
  if (/^(true|aes-?256)$/i.test(String(encryption))) return 'aes';
  return checkChoice('encryption', encryption, ['aes', 'zipcrypto']) ?? 'aes';
}

function encodeComment(comment: string, charset: Charset | undefined): Uint8Array {
  const bytes = charset ? charset.encode(comment) : utf8(comment);
  if (!bytes)
    throw new ZipError('NOT_ENCODABLE', `The archive comment cannot be written in ${quote(charset?.name ?? '')}.`);
  if (bytes.length > MAX_UINT16) {
    throw new ZipError(
      'LIMIT_EXCEEDED',
      `The archive comment has ${bytes.length} bytes, and ZIP allows ${MAX_UINT16}.`,
    );
  }
  if (bytes.some((_, offset) => uint32At(bytes, offset) === Signature.end)) {
    throw new ZipError(
      'INVALID_ARGUMENT',
      'The archive comment holds the end record signature, which misleads readers.',
    );
  }
  return bytes;
}

export function checkEntryDetails(details: EntryDetails): void {
  checkChoice('method', details.method, ['auto', 'deflate', 'store']);
  checkInteger('level', details.level, 0, 9);
  checkText('comment', details.comment);
  checkDate('modified', details.modified);
  checkDate('accessed', details.accessed);
  checkDate('created', details.created);
  checkInteger('mode', details.mode, 0, MAX_UINT16);
  checkInteger('internalAttributes', details.internalAttributes, 0, MAX_UINT16);
  checkInteger('externalAttributes', details.externalAttributes, 0, MAX_UINT32);
  checkInteger('crc32', details.crc32, 0, MAX_UINT32);
  checkInteger('size', details.size, 0, Number.MAX_SAFE_INTEGER);
  checkInteger('sizeHint', details.sizeHint, 0);
  const align = checkInteger('align', details.align, 1, MAX_ALIGNMENT) ?? 1;
  if (align & (align - 1)) throw invalidArgument('align', 'a power of two', align);
  if (details.extraFields !== undefined) checkExtraFields(details.extraFields);
}

function checkExtraFields(fields: NonNullable<EntryDetails['extraFields']>): void {
  if (!Array.isArray(fields)) throw invalidArgument('extraFields', 'an array', fields);
  for (const field of fields) {
    if (typeof field !== 'object' || field === null) throw invalidArgument('An extra field', 'an object', field);
    const { id, data, local, central } = field;
    if (MANAGED_EXTRA_IDS.includes(checkInteger('The id of an extra field', id ?? Number.NaN, 0, MAX_UINT16))) {
      throw invalidArgument('The id of an extra field', 'other than those of Zip64, AES and alignment', id);
    }
    const forms = [data, local, central].filter((form) => form !== undefined);
    if (forms.length === 0 || !forms.every(isBytes))
      throw invalidArgument('The data of an extra field', 'a Uint8Array', forms[0]);
  }
}
