#!/usr/bin/env node
// Becomes dist/cli.cjs, and starts dist/command.cjs. Compiling that would take a fifth of a short run, so the build
// leaves its bytecode beside it. Any other Node or system finds none, and compiles as usual.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { Script } = require('node:vm');

const filename = join(__dirname, 'command.cjs');
const cache = join(__dirname, `command-${process.versions.node}-${process.platform}-${process.arch}.cache`);

function bytecode() {
  try {
    return process.versions.deno || process.versions.bun ? undefined : readFileSync(cache);
  } catch {
    return undefined;
  }
}

// The bundler writes only ASCII, which is quickest to read as Latin-1.
const script = new Script(`(function (require, module) {${readFileSync(filename, 'latin1')}\n})`, {
  filename,
  cachedData: bytecode(),
});
module.exports = { script, cache };
script.runInThisContext()(require, {});
