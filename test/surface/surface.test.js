// What users depend on changes only on purpose. UPDATE_SNAPSHOTS=1 rewrites the snapshots.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { test } from 'node:test';
import { zipflume } from '../support/command.js';
import { DECLARED_API } from './declared-api.js';

function assertSnapshot(name, text) {
  const file = new URL(`snapshots/${name}.txt`, import.meta.url);
  if (process.env.UPDATE_SNAPSHOTS === '1') writeFileSync(file, text);
  const [found, kept] = [text, readFileSync(file, 'utf8')].map((whole) => whole.split('\n'));
  const lacking = (lines, others, sign) => lines.filter((line) => !others.includes(line)).map((line) => sign + line);
  const changes = [...lacking(kept, found, '- '), ...lacking(found, kept, '+ ')].join('\n');
  assert.deepEqual(found, kept, `${name} has changed. If that is meant, run with UPDATE_SNAPSHOTS=1.\n${changes}`);
}

for (const [entryPoint, { text, undocumented }] of Object.entries(DECLARED_API)) {
  test(`${entryPoint} declares what its snapshot says`, () => assertSnapshot(entryPoint.replace('/', '-'), text));

  test(`every export of ${entryPoint}, and every member of one, has a doc comment`, () =>
    assert.deepEqual([...undocumented], []));
}

test('import and require give the values that the snapshot lists', async () => {
  const lines = [];
  for (const entryPoint of Object.keys(DECLARED_API)) {
    const imported = Object.keys(await import(entryPoint)).sort();
    assert.deepEqual(Object.keys(createRequire(import.meta.url)(entryPoint)).sort(), imported);
    lines.push(...imported.map((name) => `${entryPoint} ${name}\n`));
  }
  assertSnapshot('values', lines.join(''));
});

test('the help of the command and of each subcommand is what the snapshot says', async () => {
  const help = async (...command) => {
    const { status, stdout } = await zipflume([...command, '--help']);
    assert.equal(status, 0);
    return `$ ${['zipflume', ...command].join(' ')} --help\n${stdout}`;
  };
  const overview = await help();
  const commands = overview.split('Commands:')[1].match(/(?<=^ {2})(?!help)[a-z]+/gm);
  assertSnapshot('help', [overview, ...(await Promise.all(commands.map((command) => help(command))))].join('\n'));
});
