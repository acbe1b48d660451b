// Edits keep the SOZip index of what they copy. GDAL writes the input and judges the output.
import assert from 'node:assert/strict';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { merge, unzipBytes, ZipReader, ZipWriter, zip, zipBytes } from 'zipflume';
import { prose } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { needs, run } from '../support/programs.js';

const MAP = prose(300_000);
const FIRST = { name: 'a.txt', data: 'longer than it was' };

function assertIndexed(path, name) {
  assert.match(run('sozip', ['--validate', path]).toString(), /is a valid .zip file, and contains 1 SOZip-enabled/);
  assert.ok(readFileSync(path).includes(name.replace(/[^/]+$/, '.$&.sozip.idx')));
}

const EDITS = {
  base: (source, out) => zip(FIRST, out, { base: source }),
  update: (source, out) => {
    copyFileSync(source, out);
    return zip([FIRST, { name: 'map.gpkg', data: MAP }], out, { update: true });
  },
  'a stream': async (source, out) => writeFileSync(out, await zipBytes(FIRST, { base: [readFileSync(source)] })),
  merge: (source, out) => merge([source], out, { exclude: 'a.txt' }),
  recompress: (source, out) => merge([source], out, { recompress: true, level: 9 }),
  'recompress with sozip': (source, out) => merge([source], out, { recompress: true, sozip: true }),
  rename: (source, out) => merge([source], out, { rename: (name) => `maps/${name}` }),
  'ZipWriter.copy': async (source, out) => {
    const [reader, writer] = [await ZipReader.open(readFileSync(source)), await ZipWriter.open(out)];
    await writer.copy(reader.get('map.gpkg'));
    await writer.close();
  },
};

for (const [route, edit] of Object.entries(EDITS)) {
  test(`${route} keeps GDAL's index and ours`, needs('sozip'), async (t) => {
    const cwd = writeTree(scratch(t), { 'a.txt': 'a', 'map.gpkg': MAP });
    run('sozip', ['--enable-sozip=yes', 'gdal.zip', 'a.txt', 'map.gpkg'], { cwd });
    await zip(['a.txt', 'map.gpkg'], join(cwd, 'ours.zip'), { cwd, sozip: true });
    const name = route === 'rename' ? 'maps/map.gpkg' : 'map.gpkg';
    for (const source of ['gdal.zip', 'ours.zip']) {
      const out = join(cwd, `from-${source}`);
      await edit(join(cwd, source), out);
      assertIndexed(out, name);
      assert.ok(MAP.equals((await unzipBytes(out)).get(name)));
    }
  });
}

test('recompress with sozip indexes an entry that had no index', needs('sozip'), async (t) => {
  const out = join(scratch(t), 'out.zip');
  await merge([await zipBytes({ name: 'map', data: MAP }, { level: 9 })], out, { recompress: true, sozip: true });
  assertIndexed(out, 'map');
});

test('a damaged index is left behind, and its entry is copied', async () => {
  const base = Buffer.from(await zipBytes({ name: 'map', data: MAP }, { sozip: true }));
  base[base.indexOf('.sozip.idx') + 10 + 32] ^= 1;
  const copy = Buffer.from(await zipBytes([], { base }));
  assert.ok(!copy.includes('.sozip.idx'));
  assert.ok(MAP.equals((await unzipBytes(copy)).get('map')));
});
