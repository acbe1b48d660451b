// What the tests of the updater share: versions of an app, a server that offers one of them, and an updater's folder.
import assert from 'node:assert/strict';
import { existsSync, lstatSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { makePatches, Updater } from 'zipflume';
import { APP, site, treeOf } from '../install/packages.js';
import { noise } from '../support/data.js';
import { serve } from '../support/http-server.js';

export const PROGRAM_BYTES = 120_000;

/** Each version changes a small file, and a few bytes of a large one that does not compress. */
export function appVersion(number) {
  const program = Buffer.from(noise(PROGRAM_BYTES, 7));
  program.write(`version ${number}`, 50_000);
  return { ...APP, 'app.json': `{ "version": ${number} }`, 'bin/program': program };
}

export async function releases(t, options = {}) {
  const place = site(t);
  const root = place.destination;
  const server = await serve(t, {});
  const newUpdater = (more) =>
    new Updater(server.url, root, { publicKey: place.publicKey, sync: false, ...options, ...more });
  const offer = (release) => {
    server.content = { '/file.zip': release.bytes, '/file.zip.patches': release.patches };
    server.bytesSent = 0;
    server.requests.length = 0;
    return release;
  };
  return {
    ...place,
    root,
    server,
    offer,
    newUpdater,
    updater: newUpdater(),

    /** Puts version `number`.0 on the server, with patches from the releases in `from`. */
    async release(number, { files = appVersion(number), from = [], ...more } = {}) {
      const { password } = options;
      const made = await place.publish(files, {
        packageName: 'maps',
        packageVersion: `${number}.0`,
        password,
        ...more,
      });
      if (from.length === 0) return offer(made);
      const { path } = await makePatches(
        made.path,
        from.map((older) => older.path),
        { password },
      );
      return offer({ ...made, patches: readFileSync(path) });
    },

    assertCurrent({ tree }) {
      assert.deepEqual(treeOf(realpathSync(join(root, 'current'))), tree);
    },

    /** The folder holds these versions, and no unfinished work. */
    assertKeeps(...versions) {
      assert.deepEqual(readdirSync(root), ['current', 'updater.json', 'versions']);
      assert.deepEqual(
        readdirSync(join(root, 'versions')).map((name) => name.slice(0, -9)),
        versions,
      );
    },

    /** Resolves as `work` does, which must neither write, nor make and remove, anything in the folder. */
    async withoutWriting(work) {
      const state = () =>
        (existsSync(root) ? ['', ...readdirSync(root, { recursive: true })] : []).map((name) => [
          name,
          lstatSync(join(root, name), { bigint: true }).ctimeNs,
        ]);
      const before = state();
      try {
        return await work();
      } finally {
        assert.deepEqual(state(), before);
      }
    },
  };
}

export const reasonsOf = ({ fallbacks }) => [...new Set(fallbacks.map(({ reason }) => reason))];
