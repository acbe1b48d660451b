// Stands between a program and node:fs, so that a test can watch or fail any call without a hook in the source.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import { promisify } from 'node:util';

/** Taken before anything is wrapped, for a hook's own use. */
export const realFs = { ...fs };

/** Calls that report a failure in some other way than by throwing, rejecting or calling back. */
const UNWRAPPED = /^(exists|watch|glob|create(Read|Write)Stream|read(Lines|ableWebStream)|getAsyncId|constructor)/;

const probe = await fs.promises.open(process.execPath);
const handlePrototype = Object.getPrototypeOf(probe);
await probe.close();

const methodsOf = (owner) =>
  Object.getOwnPropertyNames(owner).filter(
    (name) =>
      /^[a-z]/.test(name) &&
      !UNWRAPPED.test(name) &&
      typeof Object.getOwnPropertyDescriptor(owner, name).value === 'function',
  );

let hook;
/** Node builds some calls, such as `writeFileSync`, out of others. Only the outer one counts. */
let depth = 0;

function failureOf(name, args) {
  return depth === 0 ? hook?.(name, args) : undefined;
}

function outermost(call) {
  depth++;
  try {
    return call();
  } finally {
    depth--;
  }
}

// A `close` that fails has still released its descriptor, as on Linux.
const WRAPPERS = {
  sync: (name, real) =>
    function (...args) {
      const failure = failureOf(name, args);
      const result = failure && name !== 'close' ? undefined : outermost(() => real.apply(this, args));
      if (failure) throw failure;
      return result;
    },
  callback: (name, real) =>
    function (...args) {
      const failure = failureOf(name, args);
      if (!failure) return outermost(() => real.apply(this, args));
      const fail = () => args.at(-1)?.(failure);
      return name === 'close' ? real(args[0], fail) : process.nextTick(fail);
    },
  promise: (name, real) =>
    async function (...args) {
      const failure = failureOf(name, args);
      const result = failure && name !== 'close' ? undefined : await outermost(() => real.apply(this, args));
      if (failure) throw failure;
      // Each FileHandle has a `close` of its own.
      if (name === 'open') result.close = WRAPPERS.promise('close', result.close);
      return result;
    },
};

function wrap(owner, key, style, name = key) {
  const real = owner[key];
  // `promisify` finds the names of a callback's results under a symbol.
  const { prototype, [promisify.custom]: custom, ...properties } = Object.getOwnPropertyDescriptors(real);
  owner[key] = Object.defineProperties(WRAPPERS[style](name, real), properties);
  if (real.native) owner[key].native = WRAPPERS[style](name, real.native);
}

for (const key of methodsOf(fs).filter((name) => name.endsWith('Sync'))) {
  const name = key.slice(0, -'Sync'.length);
  wrap(fs, key, 'sync', name);
  if (fs[name]) wrap(fs, name, 'callback');
}
for (const owner of [fs.promises, handlePrototype]) for (const key of methodsOf(owner)) wrap(owner, key, 'promise');
syncBuiltinESMExports();

/**
 * Runs `work`, and meanwhile shows every call of this thread to `onCall(name, args)`. The name has no `Sync`. If
 * `onCall` returns an error, the call fails with it.
 */
export async function watchingFs(onCall, work) {
  hook = onCall;
  try {
    return await work();
  } finally {
    hook = undefined;
  }
}

/** How many files and folders are open on the file system of scratch folders. A thread's own descriptors come and go. */
export function openDescriptors() {
  const { dev } = realFs.statSync(tmpdir());
  return realFs.readdirSync('/dev/fd').filter((fd) => {
    const stats = realFs.statSync(`/dev/fd/${fd}`, { throwIfNoEntry: false });
    return stats?.dev === dev && (stats.isFile() || stats.isDirectory());
  }).length;
}
