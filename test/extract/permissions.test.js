// Modes, and what they forbid. Root is forbidden nothing, so as root this file runs itself again as another user.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { install, unzip } from 'zipflume';
import { assertNotExtracted, extractBothWays, zipError } from '../open/reading.js';
import { zipflume } from '../support/command.js';
import { noise } from '../support/data.js';
import { describeTree, scratch, sha256, writeTree } from '../support/folders.js';
import { buildZip, extraField, fields, link } from '../support/zip-builder.js';

const NOBODY = 65534;
const OTHER_GROUP = 65533;
const isRoot = process.getuid() === 0;
const AS_USER = { skip: isRoot && 'runs in the unprivileged rerun' };
process.umask(0o022);

async function modesAfter(t, entries) {
  const root = await extractBothWays(t, buildZip(entries));
  return entries.map(({ name }) => lstatSync(join(root, name)).mode.toString(8));
}

const ROUTES = {
  bytes: (archive, root) => unzip(archive, root),
  stream: (archive, root) => unzip([archive], root),
  install: (archive, root) => install(archive, root, { integrity: sha256(archive) }),
};

/** Each new folder with its result. `prepare` gets the folder above it first. */
async function onEveryRoute(t, archive, prepare = (folder) => folder) {
  const outcomes = [];
  for (const extract of Object.values(ROUTES)) {
    const root = join(prepare(scratch(t)), 'out');
    outcomes.push([root, await extract(archive, root)]);
  }
  return outcomes;
}

test('set-uid, set-gid and sticky bits are dropped', async (t) => {
  const entries = [
    { name: 'a', data: 'x', mode: 0o106755 },
    { name: 'd/', mode: 0o43750 },
  ];
  assert.deepEqual(await modesAfter(t, entries), ['100755', '40750']);
});

test('FIFOs, devices and sockets become plain files', async (t) => {
  const entries = [0o010600, 0o020600, 0o060600, 0o140600].map((mode) => ({ name: `${mode}`, data: 'x', mode }));
  assert.deepEqual(await modesAfter(t, entries), Array(4).fill('100600'));
});

test('missing modes become 644 and 755 under the usual umask', async (t) => {
  const entries = [{ name: 'a' }, { name: 'b', mode: 0o100000 }, { name: 'd/' }, { name: 'dos', attributes: 0x10 }];
  assert.deepEqual(await modesAfter(t, entries), ['100644', '100644', '40755', '40755']);
});

test('a folder with the mode of a file can be entered', async (t) => {
  const entries = [
    { name: 'a/', mode: 0o600 },
    { name: 'b/', mode: 0o100644 },
    { name: 'a/x', data: 'x' },
  ];
  assert.deepEqual(await modesAfter(t, entries), ['40700', '40755', '100644']);
});

test('the umask applies to everything', async (t) => {
  t.after(() => process.umask(0o022));
  const entries = [
    { name: 'a', data: 'x', mode: 0o100777 },
    { name: 'b' },
    { name: 'd/', mode: 0o40777 },
    { name: 'e/' },
  ];
  process.umask(0o027);
  assert.deepEqual(await modesAfter(t, entries), ['100750', '100640', '40750', '40750']);
  process.umask(0);
  assert.deepEqual(await modesAfter(t, entries), ['100777', '100666', '40777', '40777']);
});

test('a folder that may be listed may be entered, with a warning', async (t) => {
  const entries = [
    { name: 'site/', mode: 0o40644 },
    { name: 'site/index.html', data: 'x' },
  ];
  for (const [root, { warnings }] of await onEveryRoute(t, buildZip(entries))) {
    assert.equal(lstatSync(join(root, 'site')).mode & 0o777, 0o755);
    assert.deepEqual(
      warnings.map(({ code, entry }) => [code, entry]),
      [['CLOSED_FOLDER', 'site/']],
    );
  }
});

const TEAM = [
  { name: 'team/' },
  { name: 'team/plan', data: 'x' },
  { name: 'team/implied/large', data: noise(1_200_000) },
];

test('under umask 002, a group may write to what has no mode, implied folders too', async (t) => {
  t.after(() => process.umask(0o022));
  process.umask(0o002);
  for (const [root] of await onEveryRoute(t, buildZip(TEAM))) {
    const modes = ['.', 'team', 'team/plan', 'team/implied', 'team/implied/large'].map(
      (name) => lstatSync(join(root, name)).mode & 0o777,
    );
    assert.deepEqual(modes, [0o775, 0o775, 0o664, 0o775, 0o664]);
  }
});

const otherGroup = isRoot ? OTHER_GROUP : process.getgroups().find((group) => group !== process.getgid());
const WITH_GROUP = {
  skip: (otherGroup === undefined || process.platform !== 'linux') && 'needs a second group, on Linux',
};

function shareWithGroup(folder) {
  chownSync(folder, -1, otherGroup);
  chmodSync(folder, 0o2775);
  return folder;
}

function assertInherited(folder) {
  for (const name of readdirSync(folder, { recursive: true })) {
    const stats = lstatSync(join(folder, name));
    assert.deepEqual([stats.gid, stats.mode & 0o2000], [otherGroup, stats.isDirectory() ? 0o2000 : 0], name);
  }
}

test('all that is new below a set-gid folder gets its group, and folders its bit', WITH_GROUP, async (t) => {
  const archive = buildZip([...TEAM, { name: 'team/own/', mode: 0o40750 }, link('team/link', 'plan')]);
  for (const [root] of await onEveryRoute(t, archive, shareWithGroup)) assertInherited(root);
  for (const source of [archive, [archive]]) {
    const root = writeTree(scratch(t), { 'team/': null });
    shareWithGroup(join(root, 'team'));
    await unzip(source, root);
    assert.equal(readdirSync(join(root, 'team')).length, 4);
    assertInherited(join(root, 'team'));
  }
});

test('a destination that is itself set-gid passes that on, also in install', WITH_GROUP, async (t) => {
  const archive = buildZip(TEAM);
  for (const extract of Object.values(ROUTES)) {
    const root = shareWithGroup(join(writeTree(scratch(t), { 'out/': null }), 'out'));
    await extract(archive, root);
    assertInherited(root);
  }
});

const extra = extraField(0x5455, fields('14', 1, 1e9));
const READ_ONLY = [
  { name: 'ro/', mode: 0o40555, extra },
  { name: 'ro/in/', mode: 0o40500, extra },
  { name: 'ro/in/file', data: 'x', mode: 0o100400, extra },
  { ...link('ro/link', 'in/file'), extra },
];

test('read-only folders get their files, and then their modes and times', async (t) => {
  const root = await extractBothWays(t, buildZip(READ_ONLY));
  const stats = READ_ONLY.map(({ name }) => lstatSync(join(root, name)));
  assert.deepEqual(
    stats.slice(0, 3).map(({ mode }) => mode & 0o777),
    [0o555, 0o500, 0o400],
  );
  assert.deepEqual(
    stats.map(({ mtimeMs }) => mtimeMs),
    Array(4).fill(1e12),
  );
});

test('a folder that nobody may enter is finished after those inside it', async (t) => {
  const root = scratch(t);
  await unzip(
    buildZip([
      { name: 'a/', mode: 0o40200 },
      { name: 'a/b/', mode: 0o40700 },
    ]),
    root,
  );
  assert.equal(lstatSync(join(root, 'a')).mode & 0o777, 0o200);
  chmodSync(join(root, 'a'), 0o700);
  assert.equal(lstatSync(join(root, 'a/b')).mode & 0o777, 0o700);
});

test('read-only folders do not outlast a failure', (t) =>
  assertNotExtracted(t, buildZip([...READ_ONLY, { name: 'z', data: 'x', crc: 1 }]), zipError('CRC_MISMATCH')));

test('a folder that was there keeps its mode, and a read-only file can be replaced', async (t) => {
  const root = writeTree(scratch(t), { 'd/a': { data: 'old', mode: 0o444 }, 'd/': { mode: 0o700 } });
  await unzip(
    buildZip([
      { name: 'd/', mode: 0o40777 },
      { name: 'd/a', data: 'new' },
    ]),
    root,
    { overwrite: true },
  );
  assert.deepEqual([lstatSync(join(root, 'd')).mode & 0o777, readFileSync(join(root, 'd/a'), 'utf8')], [0o700, 'new']);
});

test('overwrite works in the read-only folders that the archive made, and leaves them so', AS_USER, async (t) => {
  const root = scratch(t);
  await unzip(buildZip(READ_ONLY), root);
  const before = describeTree(root, { modes: true });
  const changed = READ_ONLY.with(2, { ...READ_ONLY[2], data: 'new' });
  const blocked = buildZip([...changed, { name: 'ro/link/x' }].toSpliced(3, 1));
  await assert.rejects(unzip(blocked, root, { overwrite: true }), zipError('UNSAFE_LINK'));
  assert.deepEqual(describeTree(root, { modes: true }), before);
  for (const source of [buildZip(changed), [buildZip(changed)]]) {
    await unzip(source, root, { overwrite: true });
    const expected = await extractBothWays(t, buildZip(changed));
    assert.deepEqual(describeTree(root, { modes: true }), describeTree(expected, { modes: true }));
  }
});

test('a large read-only file is written in steps, and then gets its mode', async (t) => {
  const data = noise(1_200_000);
  const root = await extractBothWays(t, buildZip([{ name: 'big', data, method: 8, mode: 0o100444 }]));
  assert.equal(lstatSync(join(root, 'big')).mode & 0o777, 0o444);
  assert.ok(readFileSync(join(root, 'big')).equals(data));
});

test('when one file cannot be put in place, those before it are put back', AS_USER, async (t) => {
  const root = writeTree(scratch(t), { a: 'old', 'm/x': 'old', 'm/': { mode: 0o555 }, z: 'old' });
  const before = describeTree(root, { modes: true });
  const bytes = buildZip(['a', 'b/new', 'm/x', 'y/new', 'z'].map((name) => ({ name, data: 'new' })));
  await assert.rejects(unzip(bytes, root, { overwrite: true }), zipError('WRITE_FAILED', /"m\/x".*EACCES/));
  assert.deepEqual(describeTree(root, { modes: true }), before);
});

test('a destination or a source that is forbidden is named', AS_USER, async (t) => {
  const bytes = buildZip([{ name: 'a' }]);
  const root = writeTree(scratch(t), { 'locked/': { mode: 0o555 }, 'a.zip': { data: bytes, mode: 0o200 } });
  await assert.rejects(unzip(bytes, join(root, 'locked')), zipError('WRITE_FAILED', /locked.*EACCES/));
  await assert.rejects(unzip(join(root, 'a.zip'), join(root, 'out')), zipError('SOURCE_UNREADABLE', /a\.zip.*EACCES/));
  assert.deepEqual(readdirSync(root).sort(), ['a.zip', 'locked']);
});

test("extraction works under Node's permission model", async (t) => {
  const cwd = scratch(t);
  const model = process.allowedNodeEnvironmentFlags.has('--permission') ? '--permission' : '--experimental-permission';
  const nodeFlags = [model, '--allow-fs-read=*', '--allow-fs-write=*'];
  const { status, stderr } = await zipflume(['unzip', '-'], { cwd, nodeFlags, input: buildZip(READ_ONLY) });
  assert.equal(status, 0, stderr);
  assert.equal(lstatSync(join(cwd, 'ro/in/file')).mtimeMs, 1e12);
});

if (isRoot) {
  test('all of this holds for an unprivileged user', (t) => {
    const self = fileURLToPath(import.meta.url);
    const asNobody = (...args) =>
      spawnSync(process.execPath, args, { uid: NOBODY, gid: NOBODY, cwd: '/', env: {}, encoding: 'utf8' });
    if (asNobody('-e', 'fs.accessSync(process.argv[1], fs.constants.R_OK)', self).status !== 0) {
      return t.skip('that user cannot reach Node or the project');
    }
    // A child that is given a user loses all further groups, so this one changes its user by itself.
    const change = `process.setgroups([${OTHER_GROUP}]); process.setgid(${NOBODY}); process.setuid(${NOBODY});`;
    const args = [
      '--import',
      `data:text/javascript,if (process.getuid() === 0) { ${change} }`,
      '--test-reporter=tap',
      self,
    ];
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd: '/', env: {}, encoding: 'utf8' });
    assert.equal(status, 0, stdout + stderr);
    assert.match(stdout, /^# pass [1-9].*^# skipped 0$/ms);
  });
}
