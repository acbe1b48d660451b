// The generated pages are current.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { generateReference, REFERENCE } from '../../scripts/docs.js';

test('the reference is what `npm run docs` writes, and every call and class has an example', async () => {
  const { pages, withoutExample } = await generateReference();
  assert.deepEqual(withoutExample, []);
  assert.deepEqual(readdirSync(REFERENCE).sort(), Object.keys(pages).sort());
  const stale = Object.keys(pages).filter((name) => readFileSync(new URL(name, REFERENCE), 'utf8') !== pages[name]);
  assert.deepEqual(stale, [], 'Run `npm run docs`.');
});
