// Runs the cases in workerd, the runtime of Cloudflare Workers, bundled as Wrangler bundles and with no Node flags.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { build } from 'esbuild';
import { gather } from '../support/data.js';
import { cases, casesWithoutNode } from './cases.js';
import { table } from './checks.js';
import { startFixtureServer } from './fixture-server.js';
import { importTool, newProject, report } from './tools.js';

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
  return (path, init) => fetch(new URL(path, origin), { ...init, headers: { connection: 'close' } });
}

test('workerd', async (t) => {
  const [ask, { origin, archives }] = await Promise.all([startWorker(t), startFixtureServer(t)]);
  const results = {};
  for (const name of Object.keys({ ...cases, ...casesWithoutNode }))
    Object.assign(results, await (await ask(`/case?${new URLSearchParams({ name, origin })}`)).json());
  await report(t, results, cases);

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
