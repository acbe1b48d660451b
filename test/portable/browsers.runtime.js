// Runs the cases in Chromium and Firefox: from a plain module script, and bundled with no configuration.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { promisify } from 'node:util';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { browserCases } from './browser-cases.js';
import { launchChromium, openInFirefox } from './browsers.js';
import { cases } from './cases.js';
import { startFixtureServer } from './fixture-server.js';
import { importTool, newProject, report } from './tools.js';

const PAGE = 'test/portable/in-page.js';
/** Text that shows each part of the library that zipping does not need. */
const OTHER_PARTS = { reader: 'NOT_A_ZIP', ciphers: 'disablePadding', encodings: 'koi8r', globs: 'strictBrackets' };

let chromium;
before(async () => {
  chromium = await launchChromium();
});
after(() => chromium.close());

/** Takes from a page what Safari 16.4 lacks, by MDN's compatibility data, and code like this might reach for. */
function forgetNewerApis() {
  const iterators = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
  for (const [holder, names] of [
    [URL, 'canParse parse'],
    [URLSearchParams.prototype, 'size'],
    [AbortSignal, 'any'],
    [Promise, 'withResolvers try'],
    [Object, 'groupBy'],
    [Map, 'groupBy'],
    [Set.prototype, 'union intersection difference symmetricDifference isSubsetOf isSupersetOf isDisjointFrom'],
    [iterators, 'map filter take drop flatMap reduce toArray forEach some every find'],
    [ArrayBuffer.prototype, 'transfer transferToFixedLength detached'],
    [Uint8Array, 'fromHex fromBase64'],
    [Uint8Array.prototype, 'toHex toBase64 setFromHex setFromBase64'],
    [Blob.prototype, 'bytes'],
    [Response, 'json'],
    [Response.prototype, 'bytes'],
    [ReadableStream, 'from'],
    [ReadableStream.prototype, 'values'],
    [globalThis, 'Iterator scheduler requestIdleCallback ReadableStreamBYOBReader'],
  ])
    for (const name of names.split(' ')) delete holder[name];
  delete ReadableStream.prototype[Symbol.asyncIterator];
}

async function resultsInChromium(t, server, path, firstScript) {
  const page = await chromium.newPage();
  if (firstScript) await page.addInitScript(firstScript);
  t.after(() => page.close());
  const [results] = await Promise.all([server.nextResults(), page.goto(server.origin + path)]);
  return results;
}

/** Each writes the bundle of `entry` to out/, and gives the address of a page that loads it. */
const BUNDLERS = {
  async esbuild(project, entry) {
    const options = { bundle: true, minify: true, splitting: true, format: 'esm', entryNames: 'main' };
    const { warnings } = await build({ ...options, absWorkingDir: project, entryPoints: [entry], outdir: 'out' });
    assert.deepEqual(warnings, []);
    return '/page?script=/out/main.js';
  },

  async webpack(project, entry) {
    const { default: webpack } = await importTool('webpack');
    const output = { path: join(project, 'out'), publicPath: '/out/' };
    // The cases import every export, which draws a hint about size.
    const performance = entry === PAGE ? false : undefined;
    const stats = await promisify(webpack)({
      context: project,
      entry: `./${entry}`,
      output,
      mode: 'production',
      performance,
    });
    assert.ok(!stats.hasErrors() && !stats.hasWarnings(), stats.toString('errors-warnings'));
    return '/page?script=/out/main.js';
  },

  async Vite(project, entry) {
    const vite = await importTool('vite');
    writeFileSync(join(project, 'index.html'), `<script type="module" src="/${entry}"></script>`);
    const warnings = [];
    const customLogger = { ...vite.createLogger('error'), warn: (text) => warnings.push(text) };
    await vite.build({ root: project, base: '/out/', build: { outDir: 'out' }, logLevel: 'warn', customLogger });
    assert.deepEqual(warnings, []);
    return '/out/index.html?';
  },
};

test('Chromium, with a plain module script', async (t) => {
  const server = await startFixtureServer(t);
  const results = await resultsInChromium(t, server, `/page?script=/${PAGE}&other=${server.otherOrigin}`);
  await report(t, results, { ...cases, ...browserCases });
});

test('Chromium, without what Safari 16.4 lacks', async (t) => {
  const server = await startFixtureServer(t);
  await report(t, await resultsInChromium(t, server, `/page?script=/${PAGE}&bundled`, forgetNewerApis), cases);
});

test('Firefox, with a plain module script', async (t) => {
  const { origin, otherOrigin, nextResults } = await startFixtureServer(t);
  const url = `${origin}/page?script=/${PAGE}&other=${otherOrigin}`;
  await report(t, await Promise.race([nextResults(), openInFirefox(t, url)]), { ...cases, ...browserCases });
});

for (const [name, bundle] of Object.entries(BUNDLERS)) {
  test(`Chromium, with a bundle by ${name}`, async (t) => {
    const project = newProject(t);
    const server = await startFixtureServer(t, project);
    await report(t, await resultsInChromium(t, server, `${await bundle(project, PAGE)}&bundled`), cases);
  });

  test(`a page that only zips loads nothing else, with ${name}`, async (t) => {
    const project = newProject(t);
    const program = `import { zipBytes } from 'zipflume';
      zipBytes(new File(['text'.repeat(2e6)], 'a.txt')).then((bytes) => fetch('/results', { method: 'POST', body: bytes[0] }));`;
    writeFileSync(join(project, 'zip.js'), program);
    const server = await startFixtureServer(t, project);
    assert.equal(await resultsInChromium(t, server, await bundle(project, 'zip.js')), 'P'.charCodeAt(0));
    const read = (path) => readFileSync(join(project, path), 'utf8');
    const loaded = server.requested.filter((path) => path.endsWith('.js')).map(read);
    const built = readdirSync(join(project, 'out'), { recursive: true }).filter((path) => path.endsWith('.js'));
    for (const [part, text] of Object.entries(OTHER_PARTS)) {
      assert.ok(
        built.some((path) => read(`out/${path}`).includes(text)),
        `nothing shows the ${part}`,
      );
      assert.ok(!loaded.some((script) => script.includes(text)), `it loads the ${part}`);
    }
    t.diagnostic(`${loaded.reduce((sum, script) => sum + gzipSync(script).length, 0)} bytes gzipped`);
  });
}
