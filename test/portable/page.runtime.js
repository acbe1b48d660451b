// Uses the page in examples/page as a person would, in Chromium. page-dialogs.runtime.js has what needs real dialogs.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { zipBytes } from 'zipflume';
import { noise, prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { run } from '../support/programs.js';
import { launchChromium } from './browsers.js';
import { openPage, press, statusOf } from './example-page.js';

const MARKUP = '<img src=x onerror=alert(1)>.txt';
const TREE = {
  'holiday/diary.txt': prose(3_000_000),
  'holiday/photos/海.jpg': noise(400_000),
  [`holiday/${MARKUP}`]: 'only text',
  'holiday/empty/': null,
};

test('the example page', async (t) => {
  const folder = writeTree(scratch(t), TREE);
  const { page, make, open, problems } = await openPage(t, await launchChromium());
  const download = async (start) => {
    const [file] = await Promise.all([page.waitForEvent('download'), start()]);
    return { name: file.suggestedFilename(), bytes: readFileSync(await file.path()) };
  };
  const namesIn = (panel) => panel.locator('.files bdi').allTextContents();
  const archive = join(folder, 'holiday.zip');
  // Without this dialog, the page saves as it does in Firefox and Safari.
  await page.evaluate('showSaveFilePicker = undefined');

  await t.test('saves a dropped folder as a ZIP that 7-Zip opens', async () => {
    const input = await page.context().newCDPSession(page);
    const { x, y } = await make.getByText('Drop files').boundingBox();
    const data = { items: [], files: [join(folder, 'holiday')], dragOperationsMask: 1 };
    for (const type of ['dragEnter', 'dragOver', 'drop'])
      await input.send('Input.dispatchDragEvent', { type, x: x + 5, y: y + 5, data });
    await make.getByRole('status').getByText('3 files, 3.4 MB').waitFor();
    await make.getByLabel('Password').fill('secret');
    await make.getByLabel('Show').check();
    assert.equal(await make.getByLabel('Password').getAttribute('type'), 'text');
    const { name, bytes } = await download(() => make.getByLabel('Password').press('Enter'));
    assert.equal(name, 'holiday.zip');
    writeFileSync(archive, bytes);
    run('7z', ['x', '-psecret', '-oout', archive], { cwd: folder });
    assert.deepEqual(describeTree(join(folder, 'out/holiday')), describeTree(join(folder, 'holiday')));
  });

  await t.test('lists an archive with its names as text, and saves from it', async () => {
    await open.getByLabel('Choose an archive').setInputFiles(join(folder, 'holiday/diary.txt'));
    assert.match(await open.locator('.failed').textContent(), /not a ZIP/i);
    assert.doesNotMatch(await statusOf(open), /salvage: true/);
    await open.getByLabel('Choose an archive').setInputFiles(archive);
    await press(open, 'holiday/');
    await open.getByText(MARKUP).waitFor();
    assert.equal(await page.locator('img').count(), 0);
    assert.equal(await open.getByText('encrypted', { exact: true }).count(), 3);
    await press(open, 'Save holiday/diary.txt');
    assert.equal(await statusOf(open), '“holiday/diary.txt” is encrypted. Type the password, and press Enter.');
    await page.keyboard.type('secret');
    assert.ok((await download(() => page.keyboard.press('Enter'))).bytes.equals(TREE['holiday/diary.txt']));
    await open.getByLabel('Filter by name').fill('JPG');
    assert.deepEqual(await namesIn(open), ['holiday/photos/海.jpg']);
    await open.getByLabel('Filter by name').fill('nothing');
    assert.equal(await open.locator('.files').textContent(), 'No file has that in its name.');
  });

  await t.test('keeps two files of one name, removes rows, and forgets the password with the list', async () => {
    for (const text of ['first', 'second', 'third']) {
      await make.getByLabel('Add files').setInputFiles({ name: 'a.txt', mimeType: '', buffer: Buffer.from(text) });
      await statusOf(make);
    }
    assert.match(await make.locator('.notes').textContent(), /“a.txt” was in the list already.*“a \(3\).txt”/);
    for (const name of ['holiday/', 'a (2).txt']) await press(make, `Remove ${name}`);
    writeFileSync(archive, (await download(() => press(make, 'Save as ZIP'))).bytes);
    run('7z', ['x', '-psecret', '-otwo', archive], { cwd: folder });
    const expected = writeTree(scratch(t), { 'a.txt': 'first', 'a (3).txt': 'third' });
    assert.deepEqual(describeTree(join(folder, 'two')), describeTree(expected));
    await press(make, 'Clear');
    assert.deepEqual([await namesIn(make), await make.getByLabel('Password').inputValue()], [[], '']);
  });

  const openArchive = async (name, buffer) => {
    await open.getByLabel('Choose an archive').setInputFiles({ name, mimeType: '', buffer: Buffer.from(buffer) });
    return statusOf(open);
  };

  await t.test('reaches the last of 12,000 files, by folder', async () => {
    const files = Array.from({ length: 12_000 }, (_, index) => [
      `part ${Math.floor(index / 1200)}/${index}.txt`,
      `${index}`,
    ]);
    assert.match(await openArchive('many.zip', await zipBytes(files)), /^many.zip: 12,000 files/);
    await press(open, 'part 9/');
    for (const left of [700, 200]) await press(open, `Show more (${left} left)`);
    assert.equal((await namesIn(open)).length, 1200);
    assert.equal(String((await download(() => press(open, 'Save part 9/11999.txt'))).bytes), '11999');
    await press(open, 'All files');
    assert.equal((await namesIn(open)).length, 10);
  });

  await t.test('guesses the encoding of names', async () => {
    const names = ['会議の議事録.txt', '新しいフォルダーの写真.txt'];
    const legacy = await zipBytes(
      names.map((name) => [name, '']),
      { encoding: 'shift_jis' },
    );
    assert.match(await openArchive('old.zip', legacy), /Names are read as shift.jis/i);
    assert.deepEqual((await namesIn(open)).sort(), names);
  });

  await t.test('offers to salvage an archive that is cut short', async () => {
    const whole = await zipBytes([
      ['first.txt', 'sound'],
      ['second.bin', noise(50_000)],
    ]);
    assert.match(await openArchive('cut.zip', whole.subarray(0, 30_000)), /is cut short\.$/);
    await press(open, 'Salvage what is sound');
    assert.match(await statusOf(open), /^cut.zip: 1 file, 5 B could be salvaged/);
    assert.match(await open.locator('.notes').textContent(), /second.bin/);
    assert.equal(String((await download(() => press(open, 'Save first.txt'))).bytes), 'sound');
  });

  await t.test('a wrong password is told in the words of the page, and the next try works', async () => {
    run('zip', ['-q', '-P', 'old', 'weak.zip', 'holiday/diary.txt'], { cwd: folder });
    await openArchive('weak.zip', readFileSync(join(folder, 'weak.zip')));
    for (const [password, status] of [
      ['', /is encrypted\. Type/],
      ['new', /^That is not the password|is damaged/],
      ['old', /^The password is right\.$/],
    ]) {
      await open.getByLabel('Password').fill(password);
      await open.getByLabel('Password').press('Enter');
      assert.match(await statusOf(open), status);
    }
  });

  assert.deepEqual(problems, []);
});
