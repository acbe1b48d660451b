// Compiled, never run: a program written against the release b46fb9e, which must compile against every later one.
import {
  install,
  merge,
  type ReadOptions,
  type UnzippedFiles,
  unzip,
  unzipBytes,
  type ZipInputs,
  type ZipWarning,
  zipBytes,
} from 'zipflume';

interface Init {
  headers: Record<string, string>;
  redirect: 'manual' | 'follow';
  cache?: 'no-store';
  signal: AbortSignal;
}

const logged = (url: string, init: Init): Promise<Response> => fetch(url, init);

const reading: ReadOptions = {
  strict: true,
  duplicates: 'last',
  fetch: (url, init) => (init.redirect === 'follow' ? fetch(url) : logged(url, init)),
};

export async function edit(inputs: ZipInputs, onWarning: (warning: ZipWarning) => void): Promise<UnzippedFiles> {
  const base = await zipBytes(Object.entries({ 'a.txt': 'text' }), { include: '*', gitignore: true, flatten: true });
  const edited = await zipBytes(inputs, { base, prefetch: 4, onWarning });
  await merge([base, edited], 'both.zip', { include: ['a.txt'], duplicates: 'first', onWarning });
  return unzipBytes(edited, { ...reading, strip: 1, rename: (name) => (name === 'a' ? undefined : name) });
}

export async function warningsOf(url: string): Promise<ZipWarning[]> {
  await reading.fetch?.(url, { headers: {}, redirect: 'follow', signal: AbortSignal.abort() });
  const { warnings } = await unzip(url, 'out', { fetch: logged, keepExisting: true, links: 'skip' });
  return [...warnings, ...(await install(url, 'app', { verify: false, strip: 1 })).warnings];
}
