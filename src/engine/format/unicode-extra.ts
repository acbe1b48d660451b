// Info-ZIP's Unicode path and comment fields: UTF-8 text, tied by a CRC to the legacy bytes that it stands for.
import { utf8 } from '../base/bytes.js';
import { uint32At, WriteCursor } from './cursor.js';
import type { ExtraField } from './extra-fields.js';

const VERSION = 1;
const TEXT_START = 5;

export function unicodeExtraField(id: number, text: string, legacyCrc: number): ExtraField {
  return { id, data: new WriteCursor().uint8(VERSION).uint32(legacyCrc).bytes(utf8(text)).take() };
}

/** The UTF-8 bytes, unless a program that did not know the field has since changed the legacy bytes. */
export function parseUnicodeExtra(data: Uint8Array, legacyCrc: number): Uint8Array | undefined {
  const valid = data.length > TEXT_START && data[0] === VERSION && uint32At(data, 1) === legacyCrc;
  return valid ? data.subarray(TEXT_START) : undefined;
}
