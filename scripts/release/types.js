// Checks the package's layout and declarations as other people's tools see them.
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { blocksOfManual } from '../../test/docs/blocks.js';
import { note, run } from './workbench.js';

const LIBS = ['ES2023', 'ESNext.Disposable'];
const STRICT = { strict: true, exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true, noEmit: true };
const WITH_DOM = [...LIBS, 'DOM', 'DOM.Iterable', 'DOM.AsyncIterable'];
/** A program for each release, written against that one. They are never changed. */
const RELEASED = ['released-d972b3a.mts', 'released-b46fb9e.mts'];
const CONSUMERS = {
  'import and require, without the DOM lib': {
    files: ['typed.mts', 'typed.cts', ...RELEASED],
    module: 'NodeNext',
    lib: LIBS,
  },
  'a bundler, with the DOM lib': {
    files: ['typed.mts', ...RELEASED],
    module: 'Preserve',
    lib: WITH_DOM,
  },
};

/** As Vite's template has it, but with the libraries checked too. */
const PAGE = { files: ['typed-page.ts'], module: 'Preserve', lib: ['ES2022', 'DOM', 'DOM.Iterable'] };

function compileConsumers(builtClone, project) {
  const compile = (consumer, { files, ...options }) => {
    const compilerOptions = { ...STRICT, target: 'ES2022', types: [], ...options };
    writeFileSync(join(project, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));
    run(project, join(builtClone, 'node_modules/.bin/tsc'), []);
    note(`strict TypeScript accepts ${consumer}`);
  };
  compile("a page, without Node's types", PAGE);
  for (const name of ['@types/node', 'fastify']) {
    const link = join(project, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(builtClone, 'node_modules', name), link);
  }
  for (const file of ['typed.mts', 'typed.cts']) copyFileSync(join(project, 'typed.ts'), join(project, file));
  for (const [consumer, options] of Object.entries(CONSUMERS)) compile(consumer, options);
  // They are JavaScript, and so neither annotate a parameter nor ask whether an entry that they name is there.
  const loose = { strict: false, exactOptionalPropertyTypes: false, noUncheckedIndexedAccess: false };
  const examples = {
    ...loose,
    files: ['on-a-port.d.mts', ...writeExamples(project)],
    module: 'NodeNext',
    types: ['node'],
    lib: WITH_DOM,
  };
  compile("the manual's examples, with the DOM lib", examples);
}

/** The examples' servers listen on a port, so their address is never the path of a socket. */
const ON_A_PORT = "export {};\ndeclare module 'net' { interface Server { address(): AddressInfo } }\n";

function writeExamples(project) {
  writeFileSync(join(project, 'on-a-port.d.mts'), ON_A_PORT);
  return blocksOfManual()
    .filter(({ shows }) => !shows)
    .map(({ place, code }) => {
      const file = `${place.replace(/\W/g, '-')}.mts`;
      writeFileSync(join(project, file), code);
      return file;
    });
}

export function checkTypes(bench) {
  run(bench.folder, process.execPath, [bench.tool('publint/src/cli.js'), 'run', bench.tarball, '--strict']);
  note('publint finds nothing');
  run(bench.folder, process.execPath, [bench.tool('@arethetypeswrong/cli/dist/index.js'), bench.tarball]);
  note('are-the-types-wrong finds nothing');
  compileConsumers(bench.builtClone, bench.newProject('typed', bench.tarball));
}
