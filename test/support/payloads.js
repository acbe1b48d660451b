// Compressed and encrypted entry data as other programs make it.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './folders.js';
import { run } from './programs.js';

/** The data and header fields of the only entry of an archive without Zip64 or a comment. */
export function onlyEntry(archive) {
  const central = archive.readUInt32LE(archive.length - 6);
  const start = 30 + archive.readUInt16LE(26) + archive.readUInt16LE(28);
  return {
    flags: archive.readUInt16LE(central + 8),
    method: archive.readUInt16LE(central + 10),
    time: archive.readUInt16LE(central + 12),
    crc: archive.readUInt32LE(central + 16),
    size: archive.readUInt32LE(central + 24),
    data: archive.subarray(start, start + archive.readUInt32LE(central + 20)),
  };
}

/** The entry that `program ...args entry.zip content` makes of `content`. */
export function entryMadeBy(t, program, args, content) {
  const folder = scratch(t);
  writeFileSync(join(folder, 'content'), content);
  run(program, [...args, 'entry.zip', 'content'], { cwd: folder });
  return onlyEntry(readFileSync(join(folder, 'entry.zip')));
}
