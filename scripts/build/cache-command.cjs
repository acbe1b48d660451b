// Runs the command with the arguments given, and saves the bytecode of all that it has compiled so far.
const { writeFileSync } = require('node:fs');

// Bytecode is tied to V8's flags, which a longer run would change.
require('node:v8').setFlagsFromString = () => {};
const { script, cache } = require('../../dist/cli.cjs');
process.on('exit', () => writeFileSync(cache, script.createCachedData()));
