// Decodes names and comments, whose encoding an archive often does not state.
import { crc32 } from '../codec/crc32.js';
import { isDosHost } from '../format/attributes.js';
import { type Charset, isAscii } from '../format/charset.js';
import { Flag } from '../format/constants.js';
import { ExtraId } from '../format/extra-fields.js';
import type { Header } from '../format/headers.js';
import { parseUnicodeExtra } from '../format/unicode-extra.js';

export interface DecodedText {
  text: string;
  /** Nothing said what the encoding is, so CP437 was assumed. */
  guessed: boolean;
}

/** What is known about the text of an archive that declares no encoding. */
export interface TextRules {
  /** The caller's. */
  readonly charset: Charset | undefined;
  /** The names from DOS and Windows, taken together, are not UTF-8, even where one would pass for it. */
  readonly legacyText: boolean;
}

/** Code page 437 from 0x80 up. Every byte has a character of its own, so no two names become one. */
const CP437_UPPER_HALF =
  'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐' +
  '└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0';

const lenientUtf8 = new TextDecoder('utf-8', { ignoreBOM: true });
const strictUtf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function validUtf8(bytes: Uint8Array | undefined): string | undefined {
  const text = bytes && lenientUtf8.decode(bytes);
  if (!text?.includes('\ufffd')) return text;
  // An exception costs fifty times as much as decoding, so it is risked only if the bytes may hold a real U+FFFD.
  if (!bytes?.includes(0xbd) || !bytes.includes(0xef)) return undefined;
  try {
    return strictUtf8.decode(bytes);
  } catch {
    return undefined;
  }
}

/** `declared` is the UTF-8 flag. Without it the caller's encoding comes first, since short names can be valid in both. */
export function decodeText(
  bytes: Uint8Array,
  charset: Charset | undefined,
  legacyText = false,
  declared = false,
): DecodedText {
  let text: string | undefined;
  const isNamed = charset !== undefined && !charset.isGuess;
  if (declared || !(isNamed || legacyText) || isAscii(bytes)) text = validUtf8(bytes) ?? charset?.decode(bytes);
  else if (charset) text = charset.decode(bytes) ?? validUtf8(bytes);
  if (text !== undefined) return { text, guessed: false };
  const characters = Array.from(bytes, (byte) =>
    byte < 0x80 ? String.fromCharCode(byte) : CP437_UPPER_HALF[byte - 0x80],
  );
  return { text: characters.join(''), guessed: true };
}

/** The text of a valid Unicode extra field, which the UTF-8 flag overrules. */
export function unicodeText(header: Header, what: 'name' | 'comment'): string | undefined {
  const id = what === 'name' ? ExtraId.unicodePath : ExtraId.unicodeComment;
  const field = header.flags & Flag.utf8 ? undefined : header.findExtra(id);
  return field && validUtf8(parseUnicodeExtra(field, crc32(header[what])));
}

export function decodeHeaderText(
  header: Header,
  what: 'name' | 'comment',
  charset: Charset | undefined,
  legacyText = false,
): DecodedText {
  const text = unicodeText(header, what);
  if (text !== undefined) return { text, guessed: false };
  return decodeText(
    what === 'name' ? header.name : header.comment,
    charset,
    legacyText && isFromDos(header),
    declaresUtf8(header),
  );
}

export function declaresUtf8(header: Header): boolean {
  return (header.flags & Flag.utf8) !== 0;
}

/** Whether the name has bytes beyond ASCII, and nothing in the header says what they mean. */
export function hasUndeclaredName(header: Header): boolean {
  return !declaresUtf8(header) && !header.hasAsciiName() && unicodeText(header, 'name') === undefined;
}

/** Backslashes are converted only after decoding: in Shift-JIS and GBK their byte also ends other characters. */
export function decodeName(header: Header, { charset, legacyText }: TextRules): DecodedText {
  const name = decodeHeaderText(header, 'name', charset, legacyText);
  const separates = name.text.includes('\\') && backslashSeparates(header, name.text);
  return separates ? { text: withSlashes(name.text), guessed: name.guessed } : name;
}

export function withSlashes(name: string): string {
  return name.replaceAll('\\', '/');
}

/** A local header names no host. Most backslashes come from Windows, so that is assumed, unless it makes a folder of a file. */
function backslashSeparates(header: Header, name: string): boolean {
  if (header.kind === 'central') return isDosHost(header.versionMadeBy);
  return !(name.endsWith('\\') && header.compressedSize > 2);
}

/**
 * Windows gives all names one code page, so one that is not UTF-8 decides for the others, of which a short one may be
 * valid UTF-8 by chance. A Unix folder can mix encodings, and its names return to disk as the bytes that they were.
 */
export function provesLegacyText(header: Header): boolean {
  return isFromDos(header) && isLegacyName(header);
}

export function isLegacyName(header: Header): boolean {
  return hasUndeclaredName(header) && validUtf8(header.name) === undefined;
}

function isFromDos(header: Header): boolean {
  return header.kind === 'central' && isDosHost(header.versionMadeBy);
}
