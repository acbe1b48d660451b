// Makes up a central directory from a manifest. An update that has all content from elsewhere gives the extractor this,
// and so need not fetch the package's own, which can be far larger than the changes.

import { NO_BYTES, utf8 } from '../engine/base/bytes.js';
import { externalAttributesFor, HOST_UNIX } from '../engine/format/attributes.js';
import { Flag, MAX_UINT16, Method, Version } from '../engine/format/constants.js';
import { WriteCursor } from '../engine/format/cursor.js';
import { writeEnd, writeZip64End } from '../engine/format/end-records.js';
import { joinExtraFields } from '../engine/format/extra-fields.js';
import { exceeds32Bits, writeCentralHeader } from '../engine/format/layout.js';
import { timeExtraFields, toDosTime } from '../engine/format/times.js';
import type { RandomAccessChannel } from '../engine/io/channel.js';
import type { ReadContext } from '../engine/read/options.js';
import { SeekingArchive } from '../engine/read/seeking-archive.js';
import { MANIFEST_NAME, type ManifestEntry } from '../signing/manifest.js';
import type { ManifestCheck } from './manifest-check.js';

/** Entries must stand apart, though none is ever read. */
const BYTES_PER_ENTRY = 32;

/** Its entries have no data, and the present as their time, since a manifest lists none. */
export async function listedArchive(check: ManifestCheck, context: ReadContext): Promise<SeekingArchive> {
  const cursor = new WriteCursor();
  const modified = Date.now();
  const dosTime = toDosTime(modified, 'local');
  const centralExtra = joinExtraFields(timeExtraFields({ modified }, 'central'));
  let entries = 0;
  const add = ({ name, type, mode, size }: Omit<ManifestEntry, 'sha256'>): void => {
    const record = {
      label: name,
      name: utf8(name),
      comment: NO_BYTES,
      flags: Flag.utf8,
      method: size === 0 ? Method.store : Method.deflate,
      dosTime,
      versionNeeded: Version.deflate,
      host: HOST_UNIX,
      versionMadeBy: undefined,
      internalAttributes: 0,
      externalAttributes: externalAttributesFor(type, mode),
      localExtra: NO_BYTES,
      centralExtra,
      align: 1,
      crc32: 0,
      size,
      compressedSize: size === 0 ? 0 : 2,
    };
    const sizes = exceeds32Bits(size) ? 'wide' : 'narrow';
    writeCentralHeader(cursor, record, { disk: 0, offset: entries++ * BYTES_PER_ENTRY, sizes }, 'as-needed');
  };
  add({ name: MANIFEST_NAME, type: 'file', mode: 0o644, size: 0 });
  await check.forEachListed(add);
  const start = entries * BYTES_PER_ENTRY;
  const directorySize = cursor.length;
  const summary = { disk: 0, directoryDisk: 0, entriesOnDisk: entries, entries, directorySize, directoryOffset: start };
  if (entries >= MAX_UINT16) writeZip64End(cursor, summary, start + directorySize);
  writeEnd(cursor, summary, NO_BYTES);
  return SeekingArchive.open({ channel: afterZeros(start, cursor.view()) }, context);
}

function afterZeros(count: number, bytes: Uint8Array): RandomAccessChannel {
  return {
    size: async () => count + bytes.length,
    async readAt(target, position) {
      if (position < count) return target.subarray(0, count - position).fill(0).length;
      const part = bytes.subarray(position - count, position - count + target.length);
      target.set(part);
      return part.length;
    },
  };
}
