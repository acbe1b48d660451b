// Small operations on files, for `sweep`.
import { createHash, generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gather, inPieces, noise, prose } from '../support/data.js';
import { writeTree } from '../support/folders.js';

const FIXED = { reproducible: true, threads: 1 };

/** `largeBytes` is the size of the largest file, which decides the path that it takes. */
export async function fileScenarios({ zip, zipStream, unzip, install }, largeBytes) {
  const large = Buffer.alloc(largeBytes, prose(1000));
  const tree = { 'in/a.txt': 'alpha', 'in/sub/large.txt': large, 'in/link': { link: 'a.txt' } };
  const entries = [
    { name: 'a.txt', data: 'alpha' },
    { name: 'sub/', mode: 0o750 },
    { name: 'sub/large.txt', data: large },
    { name: 'link', linkTarget: 'a.txt' },
  ];
  const archive = await gather(zipStream(entries, FIXED));
  const { privateKey: signKey, publicKey } = generateKeyPairSync('ed25519');
  const signed = await gather(zipStream(entries, { ...FIXED, signKey }));
  const integrity = `sha256-${createHash('sha256').update(archive).digest('base64')}`;
  const zipping = (options, more) => ({
    setUp: (root) => writeTree(root, { ...tree, ...more }),
    run: async (root) => (await zip('in', join(root, 'out.zip'), { ...FIXED, cwd: root, ...options })).entries,
  });
  const extracting = (extract, bytes) => (source, options, more) => ({
    setUp: (root) => writeFileSync(join(writeTree(root, { ...more }), 'in.zip'), bytes),
    run: async (root) => (await extract(source(root), join(root, 'new/out'), { threads: 1, ...options })).entries,
  });
  const unzipping = extracting(unzip, archive);
  const installing = extracting(install, archive);
  const installingSigned = extracting(install, signed);
  const file = (root) => join(root, 'in.zip');
  const earlier = { 'new/out/a.txt': 'old', 'new/out/sub/large.txt': 'old', 'new/out/kept': 'kept' };
  return {
    'zip to a new file': zipping(),
    'zip over an archive': zipping({ force: true }, { 'out.zip': archive }),
    'zip with update': zipping({ update: true }, { 'out.zip': archive }),
    'zip in parts, over others': zipping(
      { force: true, split: 65536 },
      { 'in/noise': noise(66_000), 'out.z01': 'old', 'out.zip': 'old' },
    ),
    'zip a signed package': zipping({ signKey }),
    'unzip a file to a new folder': unzipping(file),
    'unzip a stream to a new folder': unzipping(() => inPieces(archive, 4096)),
    'unzip over older files': unzipping(file, { overwrite: true }, earlier),
    'install a stream to a new folder': installing(() => inPieces(archive, 4096), { integrity }),
    'install over an older version': installing(file, { integrity, replace: true, sync: true }, earlier),
    'install what changed in a signed package': installingSigned(
      file,
      { publicKey, replace: true },
      { ...earlier, 'new/out/a.txt': 'alpha' },
    ),
  };
}
