// Takes a well-formed archive apart and puts it together again, with none of zipflume's code.

const SHARED = { versionNeeded: 2, flags: 2, method: 2, time: 2, date: 2, crc32: 4, compressedSize: 4, size: 4 };
const LENGTHS = { nameLength: 2, extraLength: 2 };

/** The width of each fixed field. */
export const LAYOUTS = {
  local: { signature: 4, ...SHARED, ...LENGTHS },
  central: {
    ...{ signature: 4, madeBy: 2, ...SHARED, ...LENGTHS },
    ...{ commentLength: 2, disk: 2, internalAttributes: 2, externalAttributes: 4, offset: 4 },
  },
  end64: {
    ...{ signature: 4, recordSize: 8, madeBy: 2, versionNeeded: 2, disk: 4, directoryDisk: 4 },
    ...{ entriesHere: 8, entries: 8, directorySize: 8, directoryOffset: 8 },
  },
  locator: { signature: 4, disk: 4, offset: 8, disks: 4 },
  end: {
    ...{ signature: 4, disk: 2, directoryDisk: 2, entriesHere: 2, entries: 2 },
    ...{ directorySize: 4, directoryOffset: 4, commentLength: 2 },
  },
};
const TAILS = { local: ['name', 'extra'], central: ['name', 'extra', 'comment'], end: ['comment'] };
const SENTINEL = 0xffffffff;

export function littleEndian(value, width) {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)));
  return bytes.subarray(0, width);
}

/** A record's `lies` are functions that change a field as it is written, after its true value has been worked out. */
function readRecord(kind, bytes, start) {
  const record = { kind, lies: {} };
  let at = start;
  for (const [field, width] of Object.entries(LAYOUTS[kind])) {
    record[field] = bytes.readUIntLE(at, Math.min(width, 6));
    at += width;
  }
  for (const tail of TAILS[kind] ?? []) {
    record[tail] = bytes.subarray(at, at + record[`${tail}Length`]);
    at += record[tail].length;
  }
  return [record, at];
}

function writeRecord(record, truths = {}) {
  const tails = TAILS[record.kind] ?? [];
  const lengths = Object.fromEntries(tails.map((tail) => [`${tail}Length`, record[tail].length]));
  const values = { ...record, ...lengths, ...truths };
  const fields = Object.entries(LAYOUTS[record.kind]).map(([field, width]) =>
    littleEndian(record.lies[field]?.(values[field]) ?? values[field], width),
  );
  return Buffer.concat([...fields, ...tails.map((tail) => record[tail])]);
}

/** Where a central header's Zip64 field has the offset, which is its last value. Undefined if it has none. */
function offsetPosition({ offset, extra }) {
  for (let at = 0; offset === SENTINEL && at + 12 <= extra.length; at += 4 + extra.readUInt16LE(at + 2)) {
    const position = at + extra.readUInt16LE(at + 2) - 4;
    if (extra.readUInt16LE(at) === 1 && position > at && position + 8 <= extra.length) return position;
  }
  return undefined;
}

/** An entry's `body` is all between its local header and the next record: data, and perhaps a descriptor. */
export function takeApart(bytes) {
  const endStart = bytes.lastIndexOf('PK\x05\x06');
  const archive = { end: readRecord('end', bytes, endStart)[0], entries: [] };
  if (endStart >= 20 && bytes.toString('latin1', endStart - 20, endStart - 16) === 'PK\x06\x07') {
    [archive.locator] = readRecord('locator', bytes, endStart - 20);
    [archive.end64] = readRecord('end64', bytes, archive.locator.offset);
  }
  const { entries, directoryOffset } = archive.end64 ?? archive.end;
  const starts = [];
  for (let at = directoryOffset; archive.entries.length < entries; ) {
    const [central, next] = readRecord('central', bytes, at);
    const position = offsetPosition(central);
    starts.push(position === undefined ? central.offset : central.extra.readUIntLE(position, 6));
    archive.entries.push({ central });
    at = next;
  }
  starts.push(directoryOffset);
  archive.preamble = bytes.subarray(0, starts[0]);
  archive.entries.forEach((entry, index) => {
    const [local, bodyStart] = readRecord('local', bytes, starts[index]);
    Object.assign(entry, { local, body: bytes.subarray(bodyStart, starts[index + 1]) });
  });
  return archive;
}

function writeCentral(central, offset) {
  const position = offsetPosition(central);
  if (position === undefined) return writeRecord(central, { offset });
  const extra = Buffer.from(central.extra);
  extra.set(littleEndian(offset, 8), position);
  return writeRecord({ ...central, extra });
}

/** Offsets, counts and lengths are made to fit. An entry may lack either of its headers. */
export function putTogether({ preamble, entries, end64, locator, end }) {
  const parts = [preamble];
  const headers = [];
  const length = () => parts.reduce((sum, part) => sum + part.length, 0);
  let offset = 0;
  for (const { local, body, central } of entries) {
    if (local) {
      offset = length();
      parts.push(writeRecord(local), body);
    }
    if (central) headers.push(writeCentral(central, offset));
  }
  const directoryOffset = length();
  parts.push(...headers);
  const end64Offset = length();
  const directorySize = end64Offset - directoryOffset;
  const truths = { entriesHere: headers.length, entries: headers.length, directoryOffset, directorySize };
  if (end64) parts.push(writeRecord(end64, truths), writeRecord(locator, { offset: end64Offset }));
  const withoutSentinels = Object.entries(truths).filter(([field]) => end[field] !== 256 ** LAYOUTS.end[field] - 1);
  return Buffer.concat([...parts, writeRecord(end, Object.fromEntries(withoutSentinels))]);
}
