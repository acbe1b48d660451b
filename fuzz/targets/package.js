// Mutated signed packages, through `install`. Whatever is installed must be what the manifest says.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { install, ZipReader, zipStream } from '#internal/index.js';
import { gather, inPieces } from '../../test/support/data.js';
import { confined } from '../confine.js';
import { mutateArchive } from '../mutate-archive.js';
import { damageByte, mutateBytes, repeatedly } from '../mutate-bytes.js';
import { FILES, LINKS } from '../seed-archives.js';
import { PRIVATE_KEY, PUBLIC_KEY, signed } from '../signing.js';
import { outcomeOf } from '../verdict.js';
import { REFUSALS as ARCHIVE_REFUSALS } from './archive.js';
import { mutateManifest } from './manifest.js';

const REFUSALS = [
  ...ARCHIVE_REFUSALS,
  ...['PASSWORD_REQUIRED', 'BAD_SIGNATURE', 'MANIFEST_MISSING', 'INVALID_MANIFEST', 'MANIFEST_MISMATCH'],
];
const ENTRIES = [...FILES, ...LINKS];
const FIXED = { reproducible: true, threads: 1 };

export async function prepare() {
  const bytes = await gather(zipStream(ENTRIES, { ...FIXED, signKey: PRIVATE_KEY, packageVersion: '1.0' }));
  const [first] = (await ZipReader.open(bytes)).entries;
  const content = Buffer.from(await first.bytes());
  return { bytes, name: first.name, body: content.subarray(content.indexOf('\n\n') + 2) };
}

/** A forger would get the sizes and CRCs right. */
function withOtherContent(random) {
  const victim = random.pick(ENTRIES.filter(({ data, linkTarget }) => (data ?? linkTarget)?.length > 0));
  const change = victim.data ? { data: damageByte(Buffer.from(victim.data), random) } : { linkTarget: './' };
  return ENTRIES.map((entry) => (entry === victim ? { ...entry, ...change } : entry));
}

export async function generate({ bytes, name, body }, random) {
  const common = { pieceBytes: 1 + random.skewed(bytes.length), asUpdate: random.chance(0.3) };
  const rewritten = async (listing, entries) => {
    const manifest = { name, data: signed(listing) };
    return { ...common, body: listing, bytes: await gather(zipStream([manifest, ...entries], FIXED)) };
  };
  if (random.chance(0.2)) return rewritten(mutateManifest(body, random), ENTRIES);
  if (random.chance(0.15)) return rewritten(body, withOtherContent(random));
  const reshape = () => repeatedly(bytes, random, mutateBytes);
  return { ...common, body, bytes: random.pick([damageByte, reshape, mutateArchive, mutateArchive])(bytes, random) };
}

function checkTree(tree, body) {
  const lines = body.toString().matchAll(/^(file|directory|symlink) (\d+) \d+ (\w+) ([^\n]*)/gm);
  const unlisted = new Map(tree);
  for (const [, type, mode, sha256, json] of lines) {
    const name = `./${JSON.parse(json).replace(/\/$/, '')}`;
    const found = tree.get(name);
    assert.equal(found?.type, type, 'a listed entry is missing, or of another type');
    if (type !== 'directory') assert.equal(found.content, sha256, 'content is not what was signed');
    if (type === 'file')
      assert.equal(found.mode & ~Number.parseInt(mode, 8), 0, 'a mode is wider than what was signed');
    unlisted.delete(name);
  }
  for (const { type } of unlisted.values()) assert.equal(type, 'directory', 'an unlisted entry was installed');
}

export async function check({ bytes, body, pieceBytes, asUpdate }, scratch) {
  const path = join(scratch, 'package.zip');
  writeFileSync(path, bytes);
  const earlier = asUpdate ? { 'noise.bin': FILES[3].data, 'docs/prose.txt': 'older', stale: '' } : undefined;
  const options = { publicKey: PUBLIC_KEY, threads: 1, replace: true };
  let refusal;
  for (const source of [inPieces(bytes, pieceBytes), path]) {
    const extract = (to) => outcomeOf(REFUSALS, () => install(source, to, options));
    const { value, code } = await confined(scratch, extract, { earlier, worksBeside: true });
    if (value) checkTree(value, body);
    refusal = code;
  }
  return refusal;
}
