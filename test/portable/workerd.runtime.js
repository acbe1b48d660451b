// Runs the cases in workerd, the runtime of Cloudflare Workers, bundled as Wrangler bundles and with no Node flags.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { build } from 'esbuild';
import { gather, noise } from '../support/data.js';
import { serve } from '../support/http-server.js';
import { buildZip } from '../support/zip-builder.js';
import { cases, casesWithoutNode } from './cases.js';
import { sampleFiles, table } from './checks.js';
import { startFixtureServer } from './fixture-server.js';
import { importTool, newProject, report } from './tools.js';

const RANGE = { headers: { range: 'bytes=100-199' } };

async function startWorker(t) {
  const project = newProject(t);
  await build({
    ...{ absWorkingDir: project, entryPoints: ['test/portable/in-workerd.js'], outfile: 'out/main.js' },
    ...{ bundle: true, format: 'esm', conditions: ['workerd', 'worker', 'browser'], loader: { '.wasm': 'copy' } },
  });
  const { Miniflare } = await importTool('miniflare');
  const worker = new Miniflare({
    cf: false,
    host: '127.0.0.1',
    compatibilityDate: '2025-06-01',
    modules: true,
    modulesRoot: join(project, 'out'),
    modulesRules: [{ type: 'CompiledWasm', include: ['**/*.wasm'] }],
    scriptPath: join(project, 'out/main.js'),
  });
  t.after(() => worker.dispose());
  const origin = await worker.ready;
  // workerd closes an idle connection after five seconds, and a request that meets that fails.
  return (path, init) => fetch(new URL(path, origin), { ...init, headers: { ...init?.headers, connection: 'close' } });
}

test('workerd', async (t) => {
  const [ask, { origin, archives }] = await Promise.all([startWorker(t), startFixtureServer(t)]);
  const results = {};
  for (const name of Object.keys({ ...cases, ...casesWithoutNode }))
    Object.assign(results, await (await ask(`/case?${new URLSearchParams({ name, origin })}`)).json());
  await report(t, results, cases);

  await t.test('a stored download keeps its length, whole, for HEAD and in a range', async () => {
    const whole = await ask('/stored.zip');
    const { length } = await gather(whole.body);
    const others = [await ask('/stored.zip', { method: 'HEAD' }), await ask('/stored.zip', RANGE)];
    const lengths = [whole, ...others].map(({ headers }) => Number(headers.get('content-length')));
    assert.deepEqual(lengths, [length, length, 100]);
  });

  await t.test('an entry of a URL is served with its length: plain, in a range and as gzip', async () => {
    const [{ name, data }] = sampleFiles();
    const path = `/entry?${new URLSearchParams({ name, url: `${origin}/archives/sozip` })}`;
    for (const [init, expected, encoding] of [
      [{ headers: { 'accept-encoding': 'identity' } }, data, null],
      [RANGE, data.subarray(100, 200), null],
      [{ headers: { 'accept-encoding': 'gzip' } }, data, 'gzip'],
    ]) {
      const { headers, body } = await ask(path, init);
      assert.ok((await gather(body)).equals(expected));
      assert.equal(headers.get('content-encoding'), encoding);
      const length = Number(headers.get('content-length'));
      assert.ok(encoding ? length > 0 && length < data.length / 2 : length === expected.length, `${length} bytes`);
    }
  });

  await t.test('200 entries of a URL take far fewer requests than a Worker may make', async (t) => {
    const files = Array.from({ length: 200 }, (_, index) => ({ name: `${index}`, data: noise(10_000, index) }));
    const { url, requests } = await serve(t, buildZip(files));
    assert.deepEqual(await (await ask(`/sizes?url=${url}`)).json(), Array(200).fill(10_000));
    assert.ok(requests.length <= 10, `${requests.length} requests`);
  });

  await t.test('requests that overlap, leave early or abandon a call do not disturb the others', async () => {
    const download = async () => assert.ok(archives.streamed.equals(await gather((await ask('/samples.zip')).body)));
    const leave = async () => (await ask('/large.zip?megabytes=100')).body.cancel();
    const abandon = async () => assert.equal(await (await ask('/abandon')).text(), 'left');
    for (const round of [[abandon, download], [download, leave, abandon, download], [download]])
      await Promise.all(round.map((request) => request()));
  });

  await t.test('more than a Worker can hold streams out and in', async () => {
    const body = await gather((await ask('/large.zip?megabytes=200')).body);
    assert.equal(await (await ask('/measure', { method: 'POST', body })).json(), 200 * table(70_000).length);
  });
});
