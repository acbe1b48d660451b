// Archives from many producers, with a manifest of what each holds. They are not part of the repository:
// ZIPFLUME_CORPUS names their folder.
import assert from 'node:assert/strict';
import { createReadStream, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { readZipStream, unzip, ZipReader } from 'zipflume';
import { describeTree, scratch, sha256 } from '../support/folders.js';

const folder = process.env.ZIPFLUME_CORPUS ?? '../shared/corpus';
const present = existsSync(join(folder, 'manifest.json'));

/** One byte in each turn of the event loop, so that read-ahead cannot join them. */
async function* trickle(bytes) {
  for (let offset = 0; offset < bytes.length; offset++) {
    yield bytes.subarray(offset, offset + 1);
    await nextTurn();
  }
}

async function summarize(entries) {
  const read = [];
  for await (const entry of entries) read.push({ entry, content: await entry.bytes() });
  // A forward reader knows which entries are links only now.
  return read.map(({ entry, content }) => ({
    name: entry.name,
    type: entry.type,
    size: entry.size,
    sha256: sha256(content),
  }));
}

const byName = (entries) => entries.toSorted((left, right) => (left.name < right.name ? -1 : 1));

if (!present) test('the corpus', { skip: `there is no corpus in ${folder}` }, () => {});

for (const { file, entries, password, encoding, parts } of present
  ? JSON.parse(readFileSync(join(folder, 'manifest.json')))
  : []) {
  const path = join(folder, file);
  const options = { password, encoding };
  describe(file, () => {
    test('reads by seeking', async (t) => {
      const reader = await ZipReader.open(path, options);
      t.after(() => reader.close());
      assert.deepEqual(await summarize(reader.entries), entries);
    });

    if (!parts) {
      test('reads forward, whole and a byte at a time', async () => {
        const bytes = readFileSync(path);
        assert.deepEqual(byName(await summarize(readZipStream([bytes], options))), byName(entries));
        assert.deepEqual(byName(await summarize(readZipStream(trickle(bytes), options))), byName(entries));
      });
    }

    test('extracts, to the same tree from a pipe as from the file', async (t) => {
      const root = scratch(t);
      await unzip(path, join(root, 'file'), options);
      const tree = describeTree(join(root, 'file'));
      for (const { name, type, sha256: digest } of entries) {
        if (type === 'symlink') assert.equal(sha256(tree[name].replace(/^link /, '')), digest, name);
        else assert.equal(tree[name], type === 'file' ? `file ${digest}` : 'folder', name);
      }
      if (parts) return;
      await unzip(createReadStream(path), join(root, 'pipe'), options);
      const [fromFile, fromPipe] = ['file', 'pipe'].map((name) => {
        const timed = describeTree(join(root, name), { modes: true, times: true });
        // A folder that the archive does not list has the time of its extraction.
        return {
          ...describeTree(join(root, name), { modes: true }),
          ...Object.fromEntries(entries.map((entry) => [entry.name, timed[entry.name]])),
        };
      });
      assert.deepEqual(fromPipe, fromFile);
    });
  });
}
