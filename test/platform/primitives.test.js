// The hashes, checksums and kernel that the platform supplies.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { compileKernel, createSha256, nativeCrc32 } from '#internal/platform/node/primitives.js';
import { run } from '../support/programs.js';

const ABC_SHA256 = 'ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad';

/** What a new process prints when it runs `before`, imports the module as `platform`, and runs `after`. */
function inNewProcess(before, after) {
  const url = import.meta.resolve('#internal/platform/node/primitives.js');
  const script = `${before}; import(${JSON.stringify(url)}).then((platform) => { ${after} })`;
  return run(process.execPath, ['-'], { input: script }).toString().trim();
}

test('SHA-256 gives the FIPS 180 example, in parts', () => {
  const hash = createSha256();
  for (const part of ['a', '', 'bc']) hash.update(Buffer.from(part));
  assert.equal(hash.hex(), ABC_SHA256);
});

test('the embedded kernel compiles, and needs nothing from outside', () => {
  assert.deepEqual(WebAssembly.Module.imports(compileKernel()), []);
});

test('the native CRC-32 continues from an earlier value, also over no bytes', { skip: !nativeCrc32 }, () => {
  const first = nativeCrc32(Buffer.from('1234'), 0);
  assert.equal(nativeCrc32(new Uint8Array(new ArrayBuffer(0)), first), first);
  assert.equal(nativeCrc32(Buffer.from('56789'), first), 0xcbf43926);
});

test('built-in modules load on first use, and once', () => {
  const spy = `const asked = [];
    process.getBuiltinModule = (name) => { asked.push(name); return require(name); }`;
  const use = `console.log(asked.length);
    for (const time of [1, 2]) platform.randomBytes(time);
    console.log(asked.join())`;
  assert.deepEqual(inNewProcess(spy, use).split('\n'), ['0', 'node:crypto']);
});

test('works on a Node without process.getBuiltinModule', () => {
  const use = `const hash = platform.createSha256();
    hash.update(Buffer.from('abc'));
    console.log(hash.hex(), platform.nativeCrc32)`;
  assert.equal(inNewProcess('delete process.getBuiltinModule', use), `${ABC_SHA256} undefined`);
});
