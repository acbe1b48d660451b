// Chromium as the client of the recipe that serves entries: it plays and seeks in video, and runs no page of the archive.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { ZipReader, zipBytes } from 'zipflume';
import { createArchiveServer } from '../../examples/recipes/video.js';
import { scratch } from '../support/folders.js';
import { listen } from '../support/http-server.js';
import { run } from '../support/programs.js';
import { launchChromium } from './browsers.js';

const SCRIPT = '<script>document.documentElement.setAttribute("data-ran", "yes")</script>';

let chromium;
before(async () => {
  chromium = await launchChromium();
});
after(() => chromium.close());

/** Gives a new page, the server's origin, and the Range header of each request that the server gets. */
async function visit(t, archive) {
  const server = await createArchiveServer(archive);
  const ranges = [];
  server.on('request', ({ headers }) => ranges.push(headers.range));
  const page = await chromium.newPage();
  t.after(() => page.close());
  return { page, ranges, origin: `http://127.0.0.1:${await listen(t, server)}` };
}

/** Ten minutes of red and then one of blue, padded to some 30 MB, which is more than a player loads ahead. */
function makeVideo(t) {
  const path = join(scratch(t), 'film.mp4');
  const scenes = 'color=red:64x64:1:600[a];color=blue:64x64:1:60[b];[a][b]concat';
  const rate = '-g 5 -b:v 400k -minrate 400k -maxrate 400k -bufsize 400k -x264-params filler=1'.split(' ');
  run('ffmpeg', ['-v', 'error', '-f', 'lavfi', '-i', scenes, '-c:v', 'libx264', '-pix_fmt', 'yuv420p', ...rate, path]);
  return readFileSync(path);
}

/** Runs in the page. Plays from each of the times, and tells which colour shows. */
async function coloursAt(times) {
  const video = document.querySelector('video');
  const next = (event) =>
    new Promise((resolve, reject) => {
      video.addEventListener(event, resolve, { once: true });
      video.onerror = () => reject(new Error(video.error.message));
    });
  video.muted = true;
  await video.play();
  const colours = [];
  for (const time of times) {
    video.currentTime = time;
    await next('seeked');
    while (video.currentTime <= time) await next('timeupdate');
    const canvas = new OffscreenCanvas(1, 1).getContext('2d');
    canvas.drawImage(video, 0, 0, 1, 1);
    const [red, , blue] = canvas.getImageData(0, 0, 1, 1).data;
    colours.push(red > blue ? 'red' : 'blue');
  }
  return colours;
}

test('Chromium plays and seeks in a video', async (t) => {
  const data = makeVideo(t);
  for (const [method, options] of Object.entries({ store: {}, deflate: { sozip: true, level: 1 } })) {
    await t.test(method, async (t) => {
      const archive = await zipBytes({ name: 'films/día 1.mp4', data }, { method, ...options });
      assert.equal((await ZipReader.open(archive)).entries[0].method, method);
      const { page, ranges, origin } = await visit(t, archive);
      await page.goto(`${origin}/films/día 1.mp4`);
      assert.deepEqual(await page.evaluate(coloursAt, [620, 300]), ['blue', 'red']);
      const starts = ranges.map((range) => Number(/\d+/.exec(range)) / data.length);
      assert.ok(
        starts.some((start) => start > 0.3 && start < 0.97),
        `It asked for ${ranges}`,
      );
    });
  }
});

test('no page of the archive runs a script, or has the origin of the server', async (t) => {
  const files = {
    'page.html': `<!doctype html><p>shown</p>${SCRIPT}`,
    'picture.svg': `<svg xmlns="http://www.w3.org/2000/svg"><text>shown</text>${SCRIPT}</svg>`,
    'page.xhtml': `<html xmlns="http://www.w3.org/1999/xhtml"><p>shown</p>${SCRIPT}</html>`,
  };
  const padded = Object.entries(files).map(([name, text]) => [name, text + ' '.repeat(999)]);
  const { page, origin } = await visit(t, await zipBytes([...padded, ['page.mp4', files['page.html']]]));
  const look = () => [document.documentElement.getAttribute('data-ran'), self.origin];
  for (const name of Object.keys(files)) {
    const response = await page.goto(`${origin}/${name}`);
    assert.equal(response.headers()['content-encoding'], 'gzip');
    assert.match(await page.content(), />shown</);
    assert.deepEqual(await page.evaluate(look), [null, 'null'], name);
  }
  await page.goto(`${origin}/page.mp4`);
  assert.equal((await page.evaluate(look))[0], null);
});
