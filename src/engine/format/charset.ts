// Legacy character encodings, for names, comments and text content. Their tables are loaded on first use.
import { NO_BYTES } from '../base/bytes.js';
import { quote, ZipError } from '../base/errors.js';

/** A named character encoding. */
export interface Charset {
  readonly name: string;
  readonly isUtf8: boolean;
  /** Set if nobody named it, so that it is only for text that cannot be UTF-8. */
  readonly isGuess?: boolean;
  /** The text, or undefined if the bytes are not valid in this charset. */
  decode(bytes: Uint8Array): string | undefined;
  /** The bytes, or undefined if they would not read back as the same text. */
  encode(text: string): Uint8Array | undefined;
  /** Like `encode`, with `%U` and four hex digits for each UTF-16 unit that does not fit, so that names stay apart. */
  encodeLossy(text: string): Uint8Array;
  /** For text that arrives in pieces, which may end inside a character. */
  decoder(): { write(bytes: Uint8Array): string; end(): string };
  /** For text that leaves in pieces. A character that does not fit is a NOT_ENCODABLE error. */
  encoder(): { write(text: string): Uint8Array; end(): Uint8Array };
}

const REPLACEMENT_CHARACTER = '\ufffd';
const ENDS_IN_HALF_A_PAIR = /[\ud800-\udbff]$/;

/** Whether the bytes read the same in every encoding that names may have. */
export function isAscii(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte < 0x80);
}

function escapeUnits(text: string): string {
  return text.replace(/./gs, (unit) => `%U${unit.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`);
}

/** Looks up an encoding by any of its usual spellings, such as `gbk`, `cp936`, `Shift_JIS` or `windows-1251`. */
export async function loadCharset(name: string): Promise<Charset> {
  const { default: iconv } = await import('iconv-lite');
  // iconv-lite also knows Node's binary-to-text codings, which are no charsets.
  const isCharset: boolean = typeof name === 'string' && !/^(base64|hex)/i.test(name) && iconv.encodingExists(name);
  if (!isCharset) {
    const examples = 'utf-8, cp437, gbk, shift_jis, cp866 or windows-1251';
    throw new ZipError('UNKNOWN_ENCODING', `Unknown encoding ${quote(String(name))}. Use a name such as ${examples}.`);
  }
  const toText = (bytes: Uint8Array): string => iconv.decode(bytes, name, { stripBOM: false });
  const toBytes = (text: string): Uint8Array => iconv.encode(text, name, { addBOM: false });
  const encode = (text: string): Uint8Array | undefined => {
    const bytes = toBytes(text);
    return toText(bytes) === text ? bytes : undefined;
  };
  const requireEncodable = (text: string): void => {
    if (encode(text)) return;
    const misfit = [...text].find((character) => !encode(character)) ?? text;
    throw new ZipError('NOT_ENCODABLE', `${quote(misfit)} cannot be written in ${quote(name)}. Use utf-8.`);
  };

  return {
    name,
    isUtf8: /^utf[-_]?8$/i.test(name),
    encode,
    // Left to itself, iconv-lite writes "?", which Windows forbids, and for a yen sign in Shift-JIS a backslash.
    encodeLossy: (text) =>
      encode(text) ??
      toBytes([...text].map((character) => (encode(character) ? character : escapeUnits(character))).join('')),
    decode(bytes) {
      const text = toText(bytes);
      return text.includes(REPLACEMENT_CHARACTER) ? undefined : text;
    },
    decoder() {
      const decoder = iconv.getDecoder(name);
      return {
        write: (bytes) => decoder.write(bytes as Parameters<typeof decoder.write>[0]),
        end: () => decoder.end() ?? '',
      };
    },
    encoder() {
      const encoder = iconv.getEncoder(name);
      let held = '';
      return {
        write(piece) {
          const text = held + piece;
          held = ENDS_IN_HALF_A_PAIR.test(text) ? text.slice(-1) : '';
          const whole = text.slice(0, text.length - held.length);
          requireEncodable(whole);
          return encoder.write(whole);
        },
        end() {
          requireEncodable(held);
          return encoder.end() ?? NO_BYTES;
        },
      };
    },
  };
}
