// Reads the first lines of a package's manifest from the first bytes of the package. Nothing here is verified: it only
// says what need not be fetched.

import { constants, inflateRawSync } from 'node:zlib';
import { parseAesExtra } from '../engine/format/aes-extra.js';
import { Flag, Method, Signature } from '../engine/format/constants.js';
import { uint32At } from '../engine/format/cursor.js';
import { Header } from '../engine/format/headers.js';
import { EntryDecryptor } from '../engine/read/decrypt.js';
import type { ReadContext } from '../engine/read/options.js';
import { MANIFEST_NAME } from '../signing/manifest.js';

export interface ManifestStart {
  /** The signatures that the entry's content starts with. Undefined if it cannot be made out. */
  content: Uint8Array | undefined;
  /** The size of the content, and where the entry ends in the package, if its header says. */
  extent: { size: number; end: number } | undefined;
  /** Set if it is encrypted. */
  password: Uint8Array | undefined;
}

/** Bounds what hostile bytes can inflate to. */
const MOST_PACKED_BYTES = 8192;
const SIGNATURES = /^(?:signature .*\n)+\n/;

/** Undefined if the package does not start with an entry that has the manifest's name. */
export async function readManifestStart(head: Uint8Array, context: ReadContext): Promise<ManifestStart | undefined> {
  if (uint32At(head, 0) !== Signature.localHeader) return undefined;
  const header = new Header('local', head, 0);
  if (Buffer.from(header.name).toString('latin1') !== MANIFEST_NAME) return undefined;
  const isSized = !(header.flags & Flag.dataDescriptor);
  const extent = isSized ? { size: header.size, end: header.end + header.compressedSize } : undefined;
  const packed = head.subarray(header.end, Math.min(extent?.end ?? Infinity, MOST_PACKED_BYTES));
  const password = header.flags & Flag.encrypted ? await context.password(MANIFEST_NAME) : undefined;
  try {
    const content = decodeStart(header, packed, password);
    const [signatures] = SIGNATURES.exec(Buffer.from(content).toString('latin1')) ?? [];
    return { content: signatures ? content.subarray(0, signatures.length) : undefined, extent, password };
  } catch {
    // Reading the whole manifest will say what is wrong with it.
    return { content: undefined, extent, password };
  }
}

/** Whether this may be the manifest that the package starts with. Two with one valid signature are the same. */
export function startsAs(start: ManifestStart | undefined, content: Uint8Array): boolean {
  return start?.content !== undefined && Buffer.compare(start.content, content.subarray(0, start.content.length)) === 0;
}

function decodeStart(header: Header, packed: Uint8Array, password: Uint8Array | undefined): Uint8Array {
  const aes = parseAesExtra(header.extra);
  const method = aes?.method ?? header.method;
  let plain = packed;
  if (password) {
    const checkBytes = [(header.dosTime >>> 8) & 0xff, header.crc32 >>> 24];
    const cipher = aes
      ? ({ kind: 'aes', strength: aes.strength } as const)
      : ({ kind: 'zipcrypto', checkBytes } as const);
    const coding = { name: MANIFEST_NAME, method, cipher, size: undefined, crc32: undefined };
    plain = new EntryDecryptor(coding, cipher, password).update(packed);
  }
  return method === Method.store ? plain : inflateRawSync(plain, { finishFlush: constants.Z_SYNC_FLUSH });
}
