// Assertions and sample data that need nothing of Node, and the loop that runs a list of cases in any runtime.
import { seededRandom } from '../support/data.js';

export function ok(condition, message) {
  if (!condition) throw new Error(message);
}

/** Compares as JSON. */
export function equal(found, expected) {
  const [have, want] = [found, expected].map((value) => JSON.stringify(value));
  ok(have === want, `expected ${want}, found ${have}`);
}

export function sameBytes(found, expected, what = 'the bytes') {
  ok(found?.length === expected.length, `${what}: expected ${expected.length} bytes, found ${found?.length}`);
  for (let at = 0; at < expected.length; at++) if (found[at] !== expected[at]) ok(false, `${what} differ at ${at}`);
}

/** `files` maps names to content. It must hold just the files of `expected`, a list of `{ name, data }`. */
export function sameFiles(files, expected) {
  equal([...files.keys()].sort(), expected.map(({ name }) => name).sort());
  for (const { name, data } of expected) sameBytes(files.get(name), data, name);
}

export async function rejects(work, code, pattern = /./) {
  const error = await (async () => work())().then(
    () => new Error('it succeeded'),
    (reason) => reason,
  );
  ok(error.code === code && pattern.test(error.message), `expected ${code} ${pattern}, found ${error.code} ${error}`);
}

export const encode = (text) => new TextEncoder().encode(text);
export const gather = async (body) => new Uint8Array(await new Response(body).arrayBuffer());

export function table(rows) {
  return encode(Array.from({ length: rows }, (_, row) => `${row},${(row * 7919) % 10007},ok\n`).join(''));
}

export function noise(length) {
  const random = seededRandom(length);
  return new Uint8Array(length).map(() => random() * 256);
}

export const SMALL_FILES = [
  { name: 'notes/日本語.txt', data: encode('a small file') },
  { name: 'small.csv', data: table(3000) },
];

let samples;

/** Enough to start workers, with an entry of several chunks, one that is stored, an empty one, and a batch. */
export function sampleFiles() {
  samples ??= [
    { name: 'table.csv', data: table(300_000) },
    { name: 'noise.bin', data: noise(1_200_000) },
    { name: 'empty', data: new Uint8Array() },
    ...SMALL_FILES,
    ...Array.from({ length: 40 }, (_, index) => ({ name: `many/${index}.csv`, data: table(index * 100) })),
  ];
  return samples;
}

/** Resolves to `{ name: null }` for each case that passes, and `{ name: text }` for each that fails. */
export async function runCases(cases, context) {
  const results = {};
  for (const [name, run] of Object.entries(cases)) {
    results[name] = await (async () => run(context))().then(
      () => null,
      (error) => `${error}\n${error?.stack}`,
    );
  }
  return results;
}
