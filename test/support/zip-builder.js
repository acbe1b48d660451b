// Builds archives byte by byte from APPNOTE, sharing no code with the library, so that they can say anything.
import { deflateRawSync } from 'node:zlib';

const CRC_TABLE = Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  return crc;
});

export function crc32(bytes) {
  let crc = -1;
  for (let index = 0; index < bytes.length; index++) crc = CRC_TABLE[(crc ^ bytes[index]) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}

/** Little-endian numbers. Each digit of `widths` is the size of one. */
export function fields(widths, ...values) {
  const bytes = Buffer.allocUnsafe(8 * values.length);
  let length = 0;
  for (let index = 0; index < values.length; index++) {
    let rest = values[index];
    for (let left = Number(widths[index]); left > 0; left--, rest = Math.floor(rest / 256)) bytes[length++] = rest;
  }
  return bytes.subarray(0, length);
}

export const extraField = (id, ...data) => join(fields('22', id, join(...data).length), ...data);

/** The Info-ZIP field that gives `name` to an entry whose header holds `rawName`. */
export const unicodePath = (rawName, name) => extraField(0x7075, fields('14', 1, crc32(Buffer.from(rawName))), name);

export const join = (...parts) =>
  Buffer.concat(parts.map((part) => (Buffer.isBuffer(part) ? part : Buffer.from(part))));

export const link = (name, target) => ({ name, data: target, mode: 0o120777 });

/** 2020-06-15 12:30:20, local time. */
const DOS_TIME = 0x50cf63ca;
const NONE = Buffer.alloc(0);

/**
 * An entry has `name`, `data`, `method` (0 or 8, unless `packed` is given), `mode` or `attributes`, `flags`, `extra`,
 * `host`, `comment`, and any of `crc`, `size` and `compressedSize` to state instead of the truth. Further:
 *   descriptor   its length: 12 or 20 without a signature, 16 or 24 with one
 *   local        what only the local header says; false leaves out the header and data
 *   central      what only the central header says, `offset` too; false leaves it out
 *   before       loose bytes in front of the entry
 *
 * The options are `prefix` (counted in the offsets), `gap` (before the directory), `comment`, `zip64`, and `end`: what
 * the end record states for `disk`, `entries`, `size` and `offset`.
 */
export function buildZip(entries, { prefix = NONE, gap = NONE, comment = NONE, zip64 = false, end = {} } = {}) {
  const parts = [];
  const directory = [];
  let position = 0;
  const add = (...pieces) => {
    parts.push(join(...pieces));
    position += parts.at(-1).length;
  };
  add(prefix);
  for (const given of entries) {
    if (given.before) add(given.before);
    const entry = complete(given, position);
    if (given.central !== false) directory.push(centralHeader({ ...entry, ...given.central }));
    if (given.local === false) continue;
    const blank = entry.descriptor ? { crc: 0, size: 0, compressedSize: 0 } : {};
    add(localHeader({ ...entry, ...blank, ...given.local }), entry.packed, descriptor(entry));
  }
  add(gap);
  const offset = position;
  add(Buffer.concat(directory));
  const truth = { disk: 0, entries: directory.length, size: position - offset, offset };
  if (zip64) {
    const record = fields('4822448888', 0x06064b50, 44, 45, 45, 0, 0, truth.entries, truth.entries, truth.size, offset);
    add(record, fields('4484', 0x07064b50, 0, position, 1));
  }
  const said = { ...truth, ...end };
  const summary = fields('222244', said.disk, said.disk, said.entries, said.entries, said.size, said.offset);
  add('PK\x05\x06', summary, fields('2', Buffer.byteLength(comment)), comment);
  return Buffer.concat(parts);
}

/** For an archive from `buildZip` that has neither a comment nor Zip64 records. */
export function withDirectoryReversed(bytes) {
  const end = bytes.length - 22;
  const start = bytes.readUInt32LE(end + 16);
  const headers = [];
  for (let at = start; at < end; at += headers.at(-1).length) {
    const length = 46 + bytes.readUInt16LE(at + 28) + bytes.readUInt16LE(at + 30) + bytes.readUInt16LE(at + 32);
    headers.push(bytes.subarray(at, at + length));
  }
  return Buffer.concat([bytes.subarray(0, start), ...headers.reverse(), bytes.subarray(end)]);
}

function complete(given, offset) {
  const data = Buffer.from(given.data ?? '');
  const packed = given.packed ?? (given.method === 8 ? deflateRawSync(data) : data);
  const truth = { crc: crc32(data), size: data.length, compressedSize: packed.length, offset, packed };
  const flags = (given.flags ?? 0) | (given.descriptor ? 8 : 0);
  return { method: 0, extra: NONE, comment: NONE, ...truth, ...given, flags };
}

function sharedFields({ flags, method, crc, compressedSize, size, name, extra }) {
  return fields(
    '222444422',
    20,
    flags,
    method,
    DOS_TIME,
    crc,
    compressedSize,
    size,
    Buffer.byteLength(name),
    extra.length,
  );
}

const localHeader = (entry) => join('PK\x03\x04', sharedFields(entry), entry.name, entry.extra);

function centralHeader(entry) {
  const {
    mode,
    host = mode === undefined ? 0 : 3,
    attributes = (mode ?? 0) * 0x10000,
    offset,
    name,
    extra,
    comment,
  } = entry;
  const madeBy = fields('11', 20, host);
  const own = fields('22244', Buffer.byteLength(comment), 0, 0, attributes, offset);
  return join('PK\x01\x02', madeBy, sharedFields(entry), own, name, extra, comment);
}

function descriptor({ descriptor: length, crc, compressedSize, size }) {
  if (!length) return NONE;
  return join(length % 8 === 0 ? 'PK\x07\x08' : '', fields(length > 16 ? '488' : '444', crc, compressedSize, size));
}
