// Passwords and other text, in the forms in which people save them.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { passwordFromFile, savedText } from '#internal/engine/base/saved-text.js';
import { savedForms } from '../../signing/saved-forms.js';

test('a password is the first line with its spaces, however the file was saved', () => {
  for (const bytes of savedForms(' pä ss 密 \nsecond\n')) assert.equal(passwordFromFile(bytes), ' pä ss 密 ');
});

test('ASCII in UTF-16 needs no byte-order mark', () => {
  assert.equal(savedText(Buffer.from('key\r\n', 'utf16le')), 'key\n');
  assert.equal(savedText(Buffer.from('key\r\n', 'utf16le').swap16()), 'key\n');
});

test('a password in a legacy code page is kept as bytes', () => {
  assert.deepEqual(passwordFromFile(Buffer.from('pä\r\n', 'latin1')), Buffer.from([0x70, 0xe4]));
});

test('an empty password is refused', () => {
  for (const bytes of [...savedForms('\n'), Buffer.from('\nsecond')]) {
    assert.throws(() => passwordFromFile(bytes), { code: 'INVALID_ARGUMENT' });
  }
});
