// WinZip's AES extra field, 0x9901.
import { ReadCursor, WriteCursor } from './cursor.js';
import { ExtraId, findExtraField, joinExtraFields } from './extra-fields.js';

/** AE-2 leaves the CRC at zero: the MAC covers the data, and a CRC would give away short contents. */
const AE_2 = 2;
const VENDOR_AE = 0x4541;
const STRENGTH_256 = 3;
const DATA_BYTES = 7;

export interface AesExtra {
  strength: 1 | 2 | 3;
  hasCrc: boolean;
  /** The compression method, whose usual place holds 99. */
  method: number;
}

export function parseAesExtra(block: Uint8Array): AesExtra | undefined {
  const data = findExtraField(block, ExtraId.aes);
  if (!data || data.length < DATA_BYTES) return undefined;
  const cursor = new ReadCursor(data);
  const hasCrc = cursor.uint16() !== AE_2;
  const vendor = cursor.uint16();
  const strength = cursor.uint8();
  if (vendor !== VENDOR_AE || (strength !== 1 && strength !== 2 && strength !== 3)) return undefined;
  return { strength, hasCrc, method: cursor.uint16() };
}

/** The whole field for AES-256 in the AE-2 form. */
export function aesExtra(method: number): Uint8Array {
  const data = new WriteCursor().uint16(AE_2).uint16(VENDOR_AE).uint8(STRENGTH_256).uint16(method).take();
  return joinExtraFields([{ id: ExtraId.aes, data }]);
}
