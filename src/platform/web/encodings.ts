// Legacy encodings in a browser. The web build puts this in the place of iconv-lite, which needs Node's Buffer and
// weighs more than all the rest. It has the calls that engine/format/charset.ts makes, and knows the same names.
import { multiByte, singleByte } from 'embedded:encodings';
import { utf8 } from '../../engine/base/bytes.js';
import { codesOfMultiByte } from './multi-byte-codes.js';

interface Codec {
  /** Takes pieces in order, and then nothing for the end. What it cannot read becomes U+FFFD. */
  startDecoding(keepMark: boolean): (bytes?: Uint8Array) => string;
  /** What does not fit becomes "?". */
  encode(text: string): Uint8Array;
}

const QUESTION_MARK = [0x3f];
const ASCII = String.fromCharCode(...Array(128).keys());

function decodingAs(label: string): Codec['startDecoding'] {
  return (ignoreBOM) => {
    const decoder = new TextDecoder(label, { ignoreBOM });
    return (bytes) => decoder.decode(bytes, { stream: bytes !== undefined });
  };
}

/** The table is made when text is first encoded, since most callers only read. */
function encodingBy(makeTable: () => (character: string) => readonly number[] | undefined): Codec['encode'] {
  let codeOf: ReturnType<typeof makeTable> | undefined;
  return (text) => {
    codeOf ??= makeTable();
    const bytes: number[] = [];
    for (const character of text) bytes.push(...(codeOf(character) ?? QUESTION_MARK));
    return Uint8Array.from(bytes);
  };
}

/** `TextDecoder` has no DOS code page but 866, and takes Latin-1 for Windows-1252, so these come as tables. */
function singleByteCodec(table: string): Codec {
  const characters = table.length === 128 ? ASCII + table : table;
  return {
    startDecoding: () => (bytes) => Array.from(bytes ?? [], (byte) => characters[byte]).join(''),
    encode: encodingBy(() => {
      const codes = new Map([...characters].map((character, byte) => [character, [byte]]));
      return (character) => codes.get(character);
    }),
  };
}

function utf16Codec(littleEndian: boolean): Codec {
  return {
    startDecoding: decodingAs(littleEndian ? 'utf-16le' : 'utf-16be'),
    encode(text) {
      const units = new DataView(new ArrayBuffer(text.length * 2));
      for (let at = 0; at < text.length; at++) units.setUint16(at * 2, text.charCodeAt(at), littleEndian);
      return new Uint8Array(units.buffer);
    },
  };
}

function makeCodec(name: string): Codec | undefined {
  if (name === 'utf8') return { startDecoding: decodingAs('utf-8'), encode: utf8 };
  if (['utf16le', 'ucs2', 'utf16be'].includes(name)) return utf16Codec(name !== 'utf16be');
  const find = (byNames: Record<string, string>): string | undefined =>
    Object.entries(byNames).find(([names]) => names.split(' ').includes(name))?.[1];
  const table = find(singleByte);
  if (table) return singleByteCodec(table);
  const label = find(multiByte);
  return label ? { startDecoding: decodingAs(label), encode: encodingBy(() => codesOfMultiByte(label)) } : undefined;
}

const codecs = new Map<string, Codec>();

function findCodec(spelling: string): Codec | undefined {
  const name = spelling.toLowerCase().replace(/:\d{4}$|[^0-9a-z]/g, '');
  const codec = codecs.get(name) ?? makeCodec(name);
  if (codec) codecs.set(name, codec);
  return codec;
}

const codecOf = (name: string): Codec => findCodec(name) as Codec;

export default {
  encodingExists: (name: string): boolean => findCodec(name) !== undefined,
  encode: (text: string, name: string): Uint8Array => codecOf(name).encode(text),
  decode(bytes: Uint8Array, name: string): string {
    const decode = codecOf(name).startDecoding(true);
    return decode(bytes) + decode();
  },
  getEncoder: (name: string) => ({ write: codecOf(name).encode, end: () => undefined }),
  getDecoder(name: string) {
    const decode = codecOf(name).startDecoding(false);
    return { write: decode, end: decode };
  },
};
