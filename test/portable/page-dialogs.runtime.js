// Uses the page in examples/page with Chromium's real dialogs and a real folder, which behave as no stand-in does: a file
// is emptied when it is chosen, and a folder refuses some names.
import assert from 'node:assert/strict';
import { appendFileSync, existsSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { chromium } from 'playwright-core';
import { zip } from 'zipflume';
import { prose } from '../support/data.js';
import { describeTree, scratch, writeTree } from '../support/folders.js';
import { CHROMIUM_FLAGS, findProgram, needs, run } from '../support/programs.js';
import { openDesktop } from './desktop.js';
import { openPage, press, statusOf } from './example-page.js';

const SMALL_FILES = Object.fromEntries(Array.from({ length: 100 }, (_, index) => [`notes/${index}.txt`, `${index}`]));
const ALLOWED = { 'diary.txt': prose(2_000_000), ...SMALL_FILES, 'empty/': null };
const REFUSED = {
  'notes/desktop.ini': 'x',
  'home.lnk': 'x',
  'notes/.git/': null,
  'notes/.git/config': 'x',
  ['名'.repeat(90)]: 'x',
};

test('the example page with real dialogs', needs('chromium', 'Xvfb', 'xdotool'), async (t) => {
  const folder = writeTree(scratch(t), { 'out/': null, 'stopped/': null, 'draft.txt': 'one', 'huge.bin': '' });
  const at = (name) => join(folder, name);
  const inputs = Object.entries({ ...ALLOWED, ...REFUSED }).map(([name, data]) => ({ name, data: data ?? undefined }));
  await zip(inputs, at('locked.zip'), { password: 'secret' });
  const desktop = await openDesktop(t);
  const launching = {
    executablePath: findProgram('chromium'),
    args: CHROMIUM_FLAGS,
    headless: false,
    env: desktop.env,
  };
  const { page, make, open, problems } = await chromium
    .launch(launching)
    .then((browser) => openPage(t, browser))
    .finally(() => t.after(desktop.close));

  async function extractInto(name) {
    await press(open, 'Extract all');
    await desktop.chooseFolder(at(name), () => open.locator('.running[hidden], progress[value]').count());
    return statusOf(open);
  }

  await t.test('a wrong password opens no dialog, and the right one saves the file', async () => {
    await open.getByLabel('Choose an archive').setInputFiles(at('locked.zip'));
    await open.getByLabel('Password').fill('wrong');
    for (const name of ['Extract all', 'Save diary.txt']) {
      await press(open, name);
      assert.match(await statusOf(open), /^That is not the password of “[^”]+”\.$/);
      assert.equal(await desktop.isSaving(), false);
    }
    await open.getByLabel('Password').fill('secret');
    await open.getByLabel('Password').press('Enter');
    await desktop.saveAs(at('saved.txt'));
    assert.equal(await statusOf(open), 'Saved diary.txt.');
    assert.ok(readFileSync(at('saved.txt')).equals(ALLOWED['diary.txt']));
  });

  await t.test('extracts all but the names that Chromium refuses, and lists those', async () => {
    await open.locator('progress').evaluate((bar) => {
      globalThis.shares = new Set();
      new MutationObserver(() => globalThis.shares.add(bar.value)).observe(bar, { attributes: true });
    });
    assert.equal(await extractInto('out'), 'Extracted 2 MB into “out”. The folder is incomplete. Left out:');
    assert.deepEqual(
      (await open.locator('.notes li').allTextContents()).sort(),
      Object.keys(REFUSED)
        .sort()
        .map((name) => `${name}: the browser does not allow this name`),
    );
    assert.deepEqual(describeTree(at('out')), describeTree(writeTree(scratch(t), ALLOWED)));
    assert.ok((await page.evaluate('shares.size')) > 100, 'the bar moves with each small file');
  });

  await t.test('a second try offers to skip or replace', async () => {
    writeFileSync(at('out/notes/1.txt'), 'mine');
    rmSync(at('out/notes/2.txt'));
    const texts = () => [1, 2].map((number) => readFileSync(at(`out/notes/${number}.txt`), 'utf8'));
    for (const [choice, expected] of [
      ['Skip them', ['mine', '2']],
      ['Replace them', ['1', '2']],
    ]) {
      assert.match(await extractInto('out'), /is in that folder already.* Nothing was written\.$/);
      await press(open, choice);
      assert.match(await statusOf(open), /^Extracted/);
      assert.deepEqual(texts(), expected);
    }
  });

  await t.test('a failure on the way says that the folder is incomplete', async () => {
    await zip(
      [
        ['a.txt', 'sound'],
        ['b.txt', 'to be damaged'],
      ],
      at('damaged.zip'),
      { method: 'store' },
    );
    writeFileSync(at('damaged.zip'), readFileSync(at('damaged.zip'), 'latin1').replace('to be', 'it is'), 'latin1');
    await open.getByLabel('Choose an archive').setInputFiles(at('damaged.zip'));
    assert.equal(await extractInto('stopped'), '“b.txt” is damaged. The folder “stopped” is incomplete.');
    assert.equal(existsSync(at('stopped/b.txt')), false);
    assert.equal(await open.locator('.offers').textContent(), 'Salvage what is sound');
  });

  await t.test('saves an archive, and says when a changed file or Cancel has left one empty', async () => {
    const saveAs = async (name) => {
      await press(make, 'Save as ZIP');
      await (name ? desktop.saveAs(at(name)) : desktop.cancelSaving());
    };
    await make.getByLabel('Add files').setInputFiles(at('draft.txt'));
    await saveAs(undefined);
    assert.equal(await statusOf(make), 'Cancelled.');
    await saveAs('made.zip');
    assert.match(await statusOf(make), /^Saved 1 file/);
    assert.equal(String(run('unzip', ['-p', at('made.zip'), 'draft.txt'])), 'one');

    appendFileSync(at('draft.txt'), ' more');
    await saveAs('changed.zip');
    assert.match(await statusOf(make), /"draft.txt": the file has changed.* The file “changed.zip” was left empty\.$/);

    await press(make, 'Remove it from the list');
    // It is sparse, and far too large to be finished before the click.
    truncateSync(at('huge.bin'), 2 ** 38);
    await make.getByLabel('Add files').setInputFiles(at('huge.bin'));
    await saveAs('cancelled.zip');
    await make.locator('progress[value]').waitFor();
    await press(make, 'Cancel');
    assert.equal(await statusOf(make), 'Cancelled. The file “cancelled.zip” was left empty.');
    assert.deepEqual([statSync(at('changed.zip')).size, statSync(at('cancelled.zip')).size], [0, 0]);
  });

  assert.deepEqual(problems, []);
});
