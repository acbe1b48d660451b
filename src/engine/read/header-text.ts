// Decodes names and comments, whose encoding an archive often does not state.
import { crc32 } from '../codec/crc32.js';
import type { Charset } from '../format/charset.js';
import { Flag } from '../format/constants.js';
import { ExtraId } from '../format/extra-fields.js';
import type { Header } from '../format/headers.js';
import { parseUnicodeExtra } from '../format/unicode-extra.js';

export interface DecodedText {
  text: string;
  /** Nothing said what the encoding is, so CP437 was assumed. */
  guessed: boolean;
}

/** Code page 437 from 0x80 up. Every byte has a character of its own, so no two names become one. */
const CP437_UPPER_HALF =
  'ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐' +
  '└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u00a0';

const strictUtf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

function validUtf8(bytes: Uint8Array | undefined): string | undefined {
  try {
    return bytes && strictUtf8.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Valid UTF-8 comes before the caller's encoding, because macOS and Linux write it without saying so. */
export function decodeText(bytes: Uint8Array, charset: Charset | undefined): DecodedText {
  const text = validUtf8(bytes) ?? charset?.decode(bytes);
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

export function decodeHeaderText(header: Header, what: 'name' | 'comment', charset: Charset | undefined): DecodedText {
  const text = unicodeText(header, what);
  return text === undefined ? decodeText(header[what], charset) : { text, guessed: false };
}

/** Backslashes are converted only after decoding: in Shift-JIS and GBK their byte also ends other characters. */
export function decodeName(header: Header, charset: Charset | undefined): DecodedText {
  const name = decodeHeaderText(header, 'name', charset);
  return name.text.includes('\\') ? { ...name, text: name.text.replaceAll('\\', '/') } : name;
}
