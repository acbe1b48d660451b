// makePatches and the command `patch`: what they write, how they pair files, and what they refuse.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { makePatches, unzipBytes, zip } from 'zipflume';
import { zipflume } from '../support/command.js';
import { noise, prose } from '../support/data.js';
import { scratch, sha256 } from '../support/folders.js';
import { needs, run } from '../support/programs.js';
import { applyAll, applyByPython, edited, FIRST, MANIFEST, openPatches, publish, SECOND, WAYS } from './releases.js';

async function twoReleases(t, options, first = FIRST, second = SECOND) {
  const folder = scratch(t);
  return [await publish(folder, '2.0.0', second, options), await publish(folder, '1.0.0', first, options), folder];
}

test(
  'patches are small, and an independent decoder makes the new files of them',
  needs('python3', 'unzip'),
  async (t) => {
    const [newer, older, folder] = await twoReleases(t);
    const progress = [];
    const result = await makePatches(pathToFileURL(newer), [older], { onProgress: (step) => progress.push(step) });
    assert.deepEqual(readdirSync(folder).sort(), ['1.0.0', '1.0.0.zip', '2.0.0', '2.0.0.zip', '2.0.0.zip.patches']);
    const { ways, tree, expected } = await applyByPython(t, newer, older);
    assert.deepEqual([tree, ways], [expected, WAYS]);
    const lengths = await applyAll(newer, older);
    for (const name of ['notes.txt', 'bin/tool', 'assets/bundle.js']) assert.ok(lengths[name] < 80, name);
    run('unzip', ['-tq', result.path]);

    const [{ bytes, ...counts }] = result.older;
    assert.deepEqual(counts, { packageVersion: '1.0.0', patched: 6, fetched: 1 });
    assert.ok(bytes > 33_000 && bytes < 34_500 && result.bytesOut < 1500, 'the photo is fetched, and not stored twice');
    assert.equal(result.packageBytes, readFileSync(newer).length);
    assert.ok(progress.every((step, index) => step.bytes >= (progress[index - 1]?.bytes ?? 0)));
    assert.equal(progress.at(-1).bytes, progress.at(-1).totalBytes);
  },
);

test('a file whose patch would be no smaller than its entry gets a place', async (t) => {
  const [newer, older] = await twoReleases(t, {}, { a: noise(600_000, 1) }, { a: noise(600_000, 2) });
  const { bytesOut } = await makePatches(newer, [older]);
  assert.ok(bytesOut < 1000, `${bytesOut} bytes`);
  const table = await (await openPatches(readFileSync(`${newer}.patches`))).table();
  const { start, end } = table.place(sha256(noise(600_000, 2)));
  const entry = readFileSync(newer).subarray(start, end);
  assert.equal(entry.toString('latin1', 0, 4), 'PK\x03\x04');
  assert.ok(entry.subarray(-600_000).equals(noise(600_000, 2)));
});

test('files are paired by content: renumbered chunks, and a tiny bundle by the shape of its name', async (t) => {
  const chunks = [1, 2, 3].map((seed) => noise(5000, seed));
  const first = { '1.js': chunks[0], '2.js': chunks[1], '3.js': chunks[2], 'a-B7xQz1.js': noise(800, 4) };
  const second = {
    ...Object.fromEntries(chunks.map((chunk, index) => [`${index + 2}.js`, edited(chunk, 2000, 1, 'change')])),
    // No sixteen bytes in a row have stayed.
    'a-Zk20pM.js': noise(800, 4).map((byte, index) => (index % 14 === 0 ? byte + 1 : byte)),
  };
  const [newer, older] = await twoReleases(t, {}, first, second);
  await makePatches(newer, [older]);
  const lengths = await applyAll(newer, older);
  for (const name of Object.keys(second)) assert.ok(lengths[name] < 60, `${name}: ${lengths[name]}`);
});

test('each older package has its own table, and a large patch that they share is stored once', async (t) => {
  const base = noise(200_000, 1);
  const [newer, oldest, folder] = await twoReleases(
    t,
    {},
    { big: base, small: prose(3000, 1) },
    { big: edited(base, 9, 0, noise(70_000, 2)), small: prose(3200, 1) },
  );
  const older = await publish(folder, '1.5.0', { big: base, small: prose(3100, 1) });
  const { bytesOut, older: versions } = await makePatches(newer, [older, oldest, newer]);
  assert.ok(bytesOut < 72_000);
  assert.deepEqual(
    versions.map(({ packageVersion, patched }) => `${packageVersion} ${patched}`),
    ['1.5.0 3', '1.0.0 3', '2.0.0 0'],
  );
  for (const from of [older, oldest])
    assert.deepEqual(Object.keys(await applyAll(newer, from)), [MANIFEST, 'big', 'small']);
  const all = await (await openPatches(readFileSync(`${newer}.patches`))).table(sha256('a version that has no table'));
  assert.deepEqual(
    all.find(sha256(prose(3200, 1)), 3200).map(({ from }) => from),
    [3100, 3000].map((length) => sha256(prose(length, 1)).slice(0, 16)),
  );
});

test(
  'patches of a password-protected package show no content, name or digest',
  needs('python3', 'openssl'),
  async (t) => {
    const password = 'sésame';
    const secret = noise(300, 9);
    const { 'photo.jpg': _, ...second } = { ...SECOND, 'secret.bin': secret };
    const [newer, older] = await twoReleases(t, { password }, FIRST, second);
    let asked = 0;
    await makePatches(newer, [older], { password: () => ++asked && password });
    assert.equal(asked, 1);
    const bytes = readFileSync(`${newer}.patches`);
    const telling = [secret.subarray(100, 108)];
    for (const path of [older, newer]) {
      for (const [name, content] of await unzipBytes(readFileSync(path), { password }))
        telling.push(Buffer.from(sha256(content), 'hex').subarray(0, 6), sha256(content).slice(0, 8), name.padEnd(6));
    }
    assert.deepEqual(
      telling.filter((part) => bytes.includes(part)),
      [],
    );
    const { tree, expected } = await applyByPython(t, newer, older, password);
    assert.deepEqual(tree, expected);
    await assert.rejects(openPatches(bytes), { code: 'PASSWORD_REQUIRED' });
    await assert.rejects(openPatches(bytes, 'another'), { code: 'AUTHENTICATION_FAILED' });

    await makePatches(newer, [older], { password, threads: 1 });
    assert.deepEqual(readFileSync(`${newer}.patches`), bytes, 'a second run gives the same bytes');
  },
);

test('what cannot be patched is refused by name, and the last patches file stays', async (t) => {
  const [newer, older, folder] = await twoReleases(t, {}, { a: prose(900) }, { a: prose(1000) });
  const locked = await publish(folder, 'locked', { a: 'x' }, { password: 'p' });
  const unsigned = join(folder, 'unsigned.zip');
  await zip([['a', 'x']], unsigned);
  const altered = join(folder, 'altered.zip');
  await zip([['a', prose(900, 2)]], altered, { base: older });
  const partlyLocked = join(folder, 'partly-locked.zip');
  await zip([['a', prose(900)]], partlyLocked, { base: older, password: 'p' });
  const gutted = join(folder, 'gutted.zip');
  await zip([[MANIFEST, (await unzipBytes(readFileSync(older))).get(MANIFEST)]], gutted);
  writeFileSync(`${newer}.patches`, 'the last one');
  const before = readdirSync(folder);
  const fails = () => {
    throw new Error('no');
  };
  for (const [args, code, message] of [
    [[newer, older], 'INVALID_ARGUMENT', /older must be an array/],
    [[newer, []], 'INVALID_ARGUMENT', /one or more/],
    [['https://example.com/a.zip', [older]], 'INVALID_ARGUMENT', /must be a path/],
    [[newer, [older], { pasword: 'p' }], 'INVALID_ARGUMENT', /Did you mean password/],
    [[newer, Array(1025).fill(older)], 'LIMIT_EXCEEDED', /at most 1024/],
    [[newer, [older, join(folder, 'gone.zip')]], 'SOURCE_NOT_FOUND', /gone\.zip/],
    [[newer, [unsigned]], 'MANIFEST_MISSING', /unsigned\.zip.*Sign it/],
    [[unsigned, [older]], 'MANIFEST_MISSING', /unsigned\.zip/],
    [[newer, [altered]], 'MANIFEST_MISMATCH', /altered\.zip.*"a" is not what/],
    [[newer, [gutted]], 'MANIFEST_MISMATCH', /gutted\.zip.*not in its archive/],
    [[newer, [locked]], 'PASSWORD_REQUIRED', /locked\.zip/],
    [[newer, [locked], { password: 'p' }], 'INVALID_ARGUMENT', /would reveal/],
    [[partlyLocked, [newer], { password: 'p' }], 'INVALID_ARGUMENT', /"a" has a password.*would reveal/],
    [[newer, [older], { signal: AbortSignal.abort() }], 'ABORTED', /aborted/],
    [[newer, [older], { onProgress: fails }], 'CONSUMER_FAILED', /onProgress/],
  ]) {
    await assert.rejects(makePatches(...args), { name: 'ZipError', code, message });
    assert.deepEqual(readdirSync(folder), before, code);
    assert.equal(readFileSync(`${newer}.patches`, 'utf8'), 'the last one');
  }
});

test('the command says what each update downloads, and gives the bytes that the library gives', async (t) => {
  const [newer, older, folder] = await twoReleases(t);
  await makePatches(newer, [older]);
  const byLibrary = readFileSync(`${newer}.patches`);
  writeFileSync(`${newer}.patches`, 'stale');
  const env = { TZ: 'Pacific/Auckland', SOURCE_DATE_EPOCH: '1700000000' };
  const { status, stderr } = await zipflume(['patch', '2.0.0.zip', '1.0.0.zip'], { cwd: folder, env });
  assert.equal(status, 0, stderr);
  assert.match(
    stderr,
    /^An update from 1\.0\.0 downloads 3\d\.\d kB, or \d\d\.\d% of the package\nWrote .*\.zip\.patches: /,
  );
  assert.deepEqual(readFileSync(`${newer}.patches`), byLibrary);
});
