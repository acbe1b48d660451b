// The example photo server, used as a client would.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, readFileSync, truncateSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { gather, noise } from '../support/data.js';
import { scratch, writeTree } from '../support/folders.js';
import { listen } from '../support/http-server.js';
import { CHROMIUM_FLAGS, findProgram, needs, run } from '../support/programs.js';

const EXAMPLE = fileURLToPath(new URL('../../examples/photo-server.js', import.meta.url));
async function startExample(t) {
  let child;
  t.after(() => child.kill('SIGKILL'));
  const temporary = scratch(t);
  child = spawn(process.execPath, [EXAMPLE], {
    env: { ...process.env, PORT: '0', TMPDIR: temporary },
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  const origin = /http:\/\/[\d.:]+/.exec(await once(child.stdout, 'data'))[0];
  const album = `${origin}/albums/${randomUUID()}`;
  const put = (name, body, to = album) => fetch(`${to}?${new URLSearchParams({ name })}`, { method: 'PUT', body });
  const storedFiles = () => readdirSync(temporary, { recursive: true }).length - 1;
  return { child, temporary, origin, album, put, storedFiles };
}

/** Passes requests on, but cuts the first download of an archive in half. `downloads` lists their headers. */
async function startFlakyProxy(t, origin) {
  const downloads = [];
  const proxy = http.createServer((request, response) => {
    const { url, method, headers } = request;
    const cuts = method === 'GET' && url.endsWith('.zip') && downloads.push(headers) === 1;
    const onward = http.request(origin + url, { method, headers }, async (answer) => {
      const body = await gather(answer);
      response.writeHead(answer.statusCode, answer.headers);
      if (cuts) response.write(body.subarray(0, body.length >> 1), () => response.socket.end());
      else response.end(body);
    });
    request.pipe(onward).on('error', () => response.destroy());
  });
  return { origin: `http://127.0.0.1:${await listen(t, proxy)}`, downloads };
}

test(
  'in Chromium, ten photos come back as one ZIP, which has a total and resumes',
  needs('chromium', 'unzip'),
  async (t) => {
    const { chromium } = await import('playwright-core');
    const proxy = await startFlakyProxy(t, (await startExample(t)).origin);
    const names = [
      '<img src=x onerror=alert(1)>.jpg',
      'été 照片.jpg',
      ...Array.from('abcdefgh', (letter) => `${letter}.jpg`),
    ];
    const photos = names.map((name, index) => ({ name, mimeType: 'image/jpeg', buffer: noise(60_000, index + 1) }));
    const browser = await chromium.launch({ executablePath: findProgram('chromium'), args: CHROMIUM_FLAGS });
    t.after(() => browser.close());
    const page = await browser.newPage();
    page.setDefaultTimeout(120_000);
    await page.goto(proxy.origin);
    await page.setInputFiles('input', photos);
    await page.waitForSelector('#download');
    assert.deepEqual(await page.locator('.uploaded span').allTextContents(), names);
    assert.equal(await page.locator('img').count(), 10);

    const devtools = await page.context().newCDPSession(page);
    await devtools.send('Page.enable');
    const progress = once(devtools, 'Page.downloadProgress');
    const [download] = await Promise.all([page.waitForEvent('download'), page.click('#download')]);
    const path = await download.path();
    assert.equal(download.suggestedFilename(), 'photos.zip');
    assert.equal(
      await page.textContent('#download'),
      `Download photos.zip (${Math.ceil(readFileSync(path).length / 1000)} kB)`,
    );
    assert.equal((await progress)[0].totalBytes, readFileSync(path).length);
    assert.match(proxy.downloads[1].range, /^bytes=[1-9]\d*-$/);
    assert.match(proxy.downloads[1]['if-range'], /^"\w+"$/);
    for (const { name, buffer } of photos) assert.ok(run('unzip', ['-p', path, name]).equals(buffer), name);

    await page.setInputFiles('input', photos[2]);
    assert.equal(await page.textContent('.failed small'), 'An album holds 10 photos at most.');
  },
);

test('curl -C - completes a partial download', needs('curl', 'unzip'), async (t) => {
  const { album, put } = await startExample(t);
  for (const seed of [1, 2, 3]) await put(`${seed}.jpg`, noise(600_000, seed));
  const whole = await gather((await fetch(`${album}/photos.zip`)).body);
  const cwd = writeTree(scratch(t), { 'photos.zip': whole });
  truncateSync(join(cwd, 'photos.zip'), 1_000_000);
  const report = run(
    'curl',
    ['--noproxy', '*', '-sS', '-C', '-', '-O', '-w', '%{http_code} %{size_download}', `${album}/photos.zip`],
    { cwd },
  );
  assert.equal(`${report}`, `206 ${whole.length - 1_000_000}`);
  assert.ok(readFileSync(join(cwd, 'photos.zip')).equals(whole));
  run('unzip', ['-tq', 'photos.zip'], { cwd });
});

test('names are made plain and unique, limits hold, and nothing is left behind', needs('unzip'), async (t) => {
  const { child, temporary, origin, album, put, storedFiles } = await startExample(t);
  assert.equal((await fetch(`${album}/photos.zip`)).status, 404);
  for (const name of ['../up.jpg', '..', 'C:\\a\r\n.jpg', 'cat.jpg', 'CAT.jpg']) await put(name, 'photo');
  const cwd = writeTree(scratch(t), { 'a.zip': await gather((await fetch(`${album}/photos.zip`)).body) });
  assert.equal(`${run('unzip', ['-Z1', 'a.zip'], { cwd })}`, '.._up.jpg\n_\nC__a__.jpg\ncat.jpg\nCAT (2).jpg\n');

  for (const name of ['', 'x'.repeat(241)]) assert.equal((await put(name, 'photo')).status, 400);
  const beginUpload = (headers) => {
    const request = http.request(`${album}?name=a`, { method: 'PUT', headers, agent: false }).on('error', () => {});
    request.write('start');
    return request;
  };
  assert.equal((await once(beginUpload({ 'content-length': 50_000_001 }), 'response'))[0].statusCode, 413);
  assert.equal((await once(beginUpload({}), 'response'))[0].statusCode, 411);

  const untilStored = async (count) => {
    for (let tries = 0; storedFiles() !== count && tries < 3000; tries++) await delay(10);
    assert.equal(storedFiles(), count);
  };
  const broken = beginUpload({ 'content-length': 1000 });
  await untilStored(6);
  broken.destroy();
  await untilStored(5);

  const statuses = [];
  for (let count = 0; count < 20; count++)
    statuses.push((await put('a', 'photo', `${origin}/albums/${randomUUID()}`)).status);
  assert.deepEqual(statuses, [...Array(19).fill(201), 503]);
  child.kill('SIGINT');
  await once(child, 'exit');
  assert.deepEqual(readdirSync(temporary), []);
});
