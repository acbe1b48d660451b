// The least that makes a valid ZIP of a few small files, so that the techniques differ only in how they move bytes.
import { closeSync, openSync, writeSync } from 'node:fs';

const LOCAL_HEADER_BYTES = 30;
const VERSION = 20;
const DEFLATE = 8;
const FIRST_DAY_OF_1980 = 0x21;

const u16 = (value) => Buffer.from([value, value >>> 8]);
const u32 = (value) => Buffer.concat([u16(value), u16(value >>> 16)]);

function sharedFields({ name, crc, compressedSize, size }) {
  const format = [VERSION, 0, DEFLATE, 0, FIRST_DAY_OF_1980].map(u16);
  return [...format, ...[crc, compressedSize, size].map(u32), u16(name.length), u16(0)];
}

const localHeader = (entry) => Buffer.concat([u32(0x04034b50), ...sharedFields(entry), entry.name]);

function centralHeader(entry) {
  const noCommentDiskOrAttributes = Buffer.alloc(10);
  const fields = [u16(VERSION), ...sharedFields(entry), noCommentDiskOrAttributes, u32(entry.offset)];
  return Buffer.concat([u32(0x02014b50), ...fields, entry.name]);
}

const endRecord = (count, size, offset) =>
  Buffer.concat([u32(0x06054b50), u32(0), u16(count), u16(count), u32(size), u32(offset), u16(0)]);

/** `compress(path, write)` hands a file's DEFLATE data to `write` and resolves to its `{ crc, size }`. */
export async function writePlainZip(archive, paths, compress) {
  const file = openSync(archive, 'w');
  let position = 0;
  function write(bytes) {
    position += writeSync(file, bytes, 0, bytes.length, position);
  }
  const entries = [];
  for (const path of paths) {
    const name = Buffer.from(path);
    const offset = position;
    position += LOCAL_HEADER_BYTES + name.length;
    const dataStart = position;
    const { crc, size } = await compress(path, write);
    const entry = { name, offset, crc, size, compressedSize: position - dataStart };
    writeSync(file, localHeader(entry), { position: offset });
    entries.push(entry);
  }
  const directory = Buffer.concat(entries.map(centralHeader));
  write(Buffer.concat([directory, endRecord(entries.length, directory.length, position)]));
  closeSync(file);
}
