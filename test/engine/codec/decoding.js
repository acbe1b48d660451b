// Runs a decoder on an entry of the form `{ method, flags, size, data }`, and makes such entries with other programs.
import assert from 'node:assert/strict';
import { loadDecoder } from '#internal/engine/codec/methods.js';
import { gather, inPieces, noise, prose } from '../../support/data.js';
import { run } from '../../support/programs.js';

export const [BZIP2, LZMA, ZSTD, XZ, PPMD] = [12, 14, 93, 95, 98];
export const KIB = 1024;
export const MIB = 1024 * KIB;
export const CORRUPT = { name: 'ZipError', code: 'CORRUPT_DATA' };

/** Text, noise, runs, skewed bytes and a distant repeat, so that encoders use every kind of block. */
export const mixed = Buffer.concat([
  prose(70_000),
  noise(70_000),
  Buffer.alloc(270_000, 7),
  noise(30_000, 2).map((byte) => Math.clz32(byte)),
  Buffer.from('abc'.repeat(5000)),
  prose(20_000),
]);
export const small = Buffer.concat([prose(1200), Buffer.alloc(300), noise(40)]);

/** An entry whose data is what a compressor writes to its standard output. */
export function piped(method, program, args, content) {
  return { method, flags: 0, size: content.length, data: run(program, ['-c', ...args], { input: content }) };
}

export async function open({ method, flags, size, data }, chunks = inPieces(data, Infinity)) {
  return (await loadDecoder(method))(chunks, { size, flags });
}

export async function decode(entry, pieceBytes = Infinity) {
  return gather(await open(entry, inPieces(entry.data, pieceBytes)));
}

export async function assertDecodes(entry, content, pieceBytes = 4099) {
  assert.ok((await decode(entry)).equals(content), 'whole, with the size');
  assert.ok((await decode({ ...entry, size: undefined }, pieceBytes)).equals(content), 'in pieces, without the size');
}

/** Counts the turns of the event loop until the test `t` ends. */
export function countTurns(t) {
  const turns = { count: 0 };
  let timer = setImmediate(function turn() {
    turns.count++;
    timer = setImmediate(turn);
  });
  t.after(() => clearImmediate(timer));
  return turns;
}
