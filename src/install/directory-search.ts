// Finds where a few entries stand in a package without fetching its whole central directory. The manifest gives the order
// and the names of the headers, and so about where each one is. What is found is only a hint.

import { utf8 } from '../engine/base/bytes.js';
import { Signature } from '../engine/format/constants.js';
import { uint32At } from '../engine/format/cursor.js';
import { CENTRAL_HEADER_BYTES, Header } from '../engine/format/headers.js';
import { joinPieces } from '../engine/io/random-access.js';
import { locateDirectory } from '../engine/read/locate.js';
import type { ByteRange } from '../patch/patch-table.js';
import { MANIFEST_NAME, type ManifestEntry } from '../signing/manifest.js';
import type { ManifestCheck } from './manifest-check.js';
import { EDGE_BYTES, type RemoteFile } from './remote-file.js';

/** How far on either side of the estimate to look, in turn. Headers differ a little by their extra fields. */
const MARGINS = [1024, 16 * 1024];

/** By digest, the range of each of these entries from its local header on. Undefined unless all are found. */
export async function searchDirectory(
  file: RemoteFile,
  check: ManifestCheck,
  wanted: readonly ManifestEntry[],
): Promise<Map<string, ByteRange> | undefined> {
  const directory = await locateDirectory(await file.asArchive());
  const directoryEnd = directory.start + directory.size;
  const names = new Set(wanted.map(({ name }) => name));
  const estimates: { listed: ManifestEntry; index: number; bytesBefore: number }[] = [];
  let knownBytes = CENTRAL_HEADER_BYTES + MANIFEST_NAME.length;
  await check.forEachListed((listed, place) => {
    if (names.has(listed.name)) estimates.push({ listed, index: place + 1, bytesBefore: knownBytes });
    knownBytes += CENTRAL_HEADER_BYTES + Buffer.byteLength(listed.name);
  });
  const extraBytes = (directory.size - knownBytes) / directory.entries;
  if (!(extraBytes >= 0 && extraBytes < EDGE_BYTES)) return undefined;

  const ranges = new Map<string, ByteRange>();
  let part: Part = { bytes: Buffer.alloc(0), isLast: false };
  for (const { listed, index, bytesBefore } of estimates) {
    const name = utf8(listed.name);
    const estimate = directory.start + bytesBefore + Math.round(index * extraBytes);
    let range = findIn(part, name, directory.start);
    for (const margin of MARGINS) {
      if (range) break;
      const end = Math.min(estimate + name.length + margin, directoryEnd);
      const bytes = await joinPieces(file.readRange(Math.max(estimate - margin, directory.start), end));
      part = { bytes: Buffer.from(bytes), isLast: end === directoryEnd };
      range = findIn(part, name, directory.start);
    }
    if (!range) return undefined;
    ranges.set(listed.sha256, range);
  }
  return ranges;
}

/** Of the directory. */
interface Part {
  bytes: Buffer;
  isLast: boolean;
}

/** An entry ends where the next one starts, and the last one at the directory. */
function findIn({ bytes, isLast }: Part, name: Uint8Array, directoryStart: number): ByteRange | undefined {
  const headerAt = (start: number): Header | undefined => {
    if (start < 0 || start + CENTRAL_HEADER_BYTES > bytes.length) return undefined;
    const header = uint32At(bytes, start) === Signature.centralHeader ? new Header('central', bytes, start) : undefined;
    return header && header.end <= bytes.length ? header : undefined;
  };
  for (let at = bytes.indexOf(name); at >= 0; at = bytes.indexOf(name, at + 1)) {
    const header = headerAt(at - CENTRAL_HEADER_BYTES);
    if (header?.name.length !== name.length) continue;
    const end = isLast && header.end === bytes.length ? directoryStart : headerAt(header.end)?.offset;
    return end === undefined ? undefined : { start: header.offset, end };
  }
  return undefined;
}
