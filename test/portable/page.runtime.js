// Uses the page in examples/page as a person would, in Chromium. SCREENSHOT names a file to save its picture in.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { noise, prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { run } from '../support/programs.js';
import { launchChromium } from './browsers.js';
import { ROOT } from './tools.js';

const MARKUP = '<img src=x onerror=alert(1)>.txt';
const TREE = {
  'holiday/diary.txt': prose(3_000_000),
  'holiday/photos/海.jpg': noise(400_000),
  [`holiday/${MARKUP}`]: 'only text',
  'holiday/empty/': null,
};

async function openPage(t) {
  const server = spawn(process.execPath, [join(ROOT, 'examples/page/serve.js')], { env: { PORT: '0' } });
  t.after(() => server.kill());
  const [address] = /http:\S+/.exec(await once(server.stdout, 'data'));
  const browser = await launchChromium();
  t.after(() => browser.close());
  const page = await browser.newPage({ viewport: { width: 1100, height: 640 } });
  page.setDefaultTimeout(0);
  await page.goto(address);
  return page;
}

test('the example page', async (t) => {
  const folder = writeTree(scratch(t), TREE);
  const page = await openPage(t);
  const problems = [];
  page.on('pageerror', (error) => problems.push(error));
  page.on('console', (message) => message.type() === 'warning' && problems.push(message.text()));
  const [make, open] = [page.locator('#make'), page.locator('#open')];
  const press = (panel, name) => panel.getByRole('button', { name, exact: true }).click();
  const statusOf = (panel) => panel.locator('.running[hidden] + [role="status"]').textContent();
  const download = async (panel, name) => {
    const [file] = await Promise.all([page.waitForEvent('download'), press(panel, name)]);
    return { name: file.suggestedFilename(), bytes: readFileSync(await file.path()) };
  };
  const archive = join(folder, 'holiday.zip');
  // No test can answer the system's dialogs. Without this one, the page saves as it does in Firefox and Safari.
  await page.evaluate('showSaveFilePicker = undefined');

  await t.test('saves a dropped folder as a ZIP that 7-Zip opens', async () => {
    const input = await page.context().newCDPSession(page);
    const { x, y } = await make.getByText('Drop files').boundingBox();
    const data = { items: [], files: [join(folder, 'holiday')], dragOperationsMask: 1 };
    for (const type of ['dragEnter', 'dragOver', 'drop'])
      await input.send('Input.dispatchDragEvent', { type, x: x + 5, y: y + 5, data });
    await make.getByText('3 files, 3.4 MB').waitFor();
    await make.getByLabel('Password').fill('secret');
    const { name, bytes } = await download(make, 'Save as ZIP');
    assert.equal(name, 'holiday.zip');
    writeFileSync(archive, bytes);
    run('7z', ['x', '-psecret', '-oout', archive], { cwd: folder });
    assert.deepEqual(describeTree(join(folder, 'out/holiday')), describeTree(join(folder, 'holiday')));
  });

  await t.test('lists an archive with its names as text, and saves from it', async () => {
    await open.getByLabel('Choose an archive').setInputFiles(join(folder, 'holiday/diary.txt'));
    assert.match(await open.locator('.failed').textContent(), /not a ZIP/i);
    await open.getByLabel('Choose an archive').setInputFiles(archive);
    await open.getByText(`holiday/${MARKUP}`).waitFor();
    assert.equal(await page.locator('img').count(), 0);
    await press(open, 'Save holiday/diary.txt');
    assert.match(await statusOf(open), /Enter the password/);
    await open.getByLabel('Password').fill('secret');
    assert.ok((await download(open, 'Save holiday/diary.txt')).bytes.equals(TREE['holiday/diary.txt']));
    if (process.env.SCREENSHOT) await page.screenshot({ path: process.env.SCREENSHOT });
    await open.getByLabel('Filter by name').fill('JPG');
    assert.deepEqual(await open.locator('bdi').allTextContents(), ['holiday/photos/海.jpg']);
  });

  await t.test('extracts into a folder', async () => {
    await page.evaluate('showDirectoryPicker = () => navigator.storage.getDirectory(), 0');
    await press(open, 'Extract all');
    assert.match(await statusOf(open), /^Extracted 3.4 MB/);
    const text = await page.evaluate(async (name) => {
      const holiday = await (await navigator.storage.getDirectory()).getDirectoryHandle('holiday');
      return (await (await holiday.getFileHandle(name)).getFile()).text();
    }, MARKUP);
    assert.equal(text, 'only text');
  });

  await t.test('shows progress, and cancels', async () => {
    await press(make, 'Clear');
    await make.getByLabel('Add a folder').setInputFiles(join(folder, 'holiday'));
    await make.getByText('3 files, 3.4 MB').waitFor();
    // This file stalls before the end, so the bar stands still and there is time to cancel.
    await page.evaluate(() => {
      let room = 1_000_000;
      const write = ({ length }) => {
        room -= length;
        return room < 0 ? new Promise(() => {}) : undefined;
      };
      globalThis.showSaveFilePicker = async () => ({ createWritable: async () => new WritableStream({ write }) });
    });
    await press(make, 'Save as ZIP');
    await make.locator('progress[value]').waitFor();
    await press(make, 'Cancel');
    assert.equal(await statusOf(make), 'Cancelled.');
  });

  assert.deepEqual(problems, []);
});
