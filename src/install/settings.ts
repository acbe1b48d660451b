// Checks the options of an install and loads its keys, once, before the package is asked for.

import { cannotCombine, checkChoice, checkInteger, invalidArgument, refuseOptions } from '../engine/base/arguments.js';
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import type { Lane } from '../engine/pool/lane.js';
import { ReadContext } from '../engine/read/options.js';
import { headersOf } from '../http/options.js';
import type { ZipSource } from '../open/archive-source.js';
import { bufferBudget } from '../platform/memory-budget.js';
import { tryOr } from '../platform/node/failures.js';
import { isHttpUrl } from '../platform/paths.js';
import { httpUrl, tryHttpUrl } from '../platform/urls.js';
import type { Check } from '../signing/check.js';
import type { Doubt } from '../signing/integrity.js';
import type { ByteTransform } from './custom-decrypt.js';
import { loadDecryption } from './decrypt.js';
import type { Watcher } from './early-reads.js';
import type { InstallOptions } from './options.js';
import { Tally } from './tally.js';
import { loadTrust, signatureChecks, type Trust } from './trust.js';

/** What every attempt of one install shares. */
export interface InstallSettings {
  /** Of the whole install. Each attempt reads on a lane of its own, which stops when this one does. */
  lane: Lane;
  /** Fit to be used more than once. */
  options: InstallOptions;
  trust: Trust;
  /** Set if there is a detached signature. */
  newSignatureCheck: (() => Promise<Check<void>>) | undefined;
  decrypt: ByteTransform | undefined;
  /** What was odd about the key, to be said again if the package does not decrypt. */
  keyDoubt: string | undefined;
  /** How far the download may run ahead of the reader, and the reader ahead of the large entries' decoders. */
  bufferBytes: number;
  setAsideBytes: number;
  /** The most bytes of package to read. */
  longestPackage: number;
  /** Set for a progressive install. */
  watcher: Watcher | undefined;
  /** Where the patches are, if they are wanted. */
  patches: URL | undefined;
  tally: Tally;
}

/** Room for the headers, the directory and the manifest of about 50,000 entries. */
const HEADER_BYTES = 16 * 1024 * 1024;

export async function loadSettings(
  source: ZipSource,
  given: InstallOptions,
  lane: Lane,
  watcher: Watcher | undefined,
): Promise<InstallSettings> {
  refuseOptions(given, ['packageVersion'], 'install', 'demand a version with minVersion');
  refuseOptions(
    given,
    ['include', 'exclude', 'overwrite', 'keepExisting', 'rename'],
    'install',
    'a package replaces its folder as a whole',
  );
  const { onProgress, password, signature, duplicates = 'refuse' } = given;
  if (duplicates !== 'refuse')
    throw invalidArgument(
      'duplicates',
      'refuse in an install, so that a package shows every reader the same files',
      duplicates,
    );
  if (onProgress !== undefined && typeof onProgress !== 'function')
    throw invalidArgument('onProgress', 'a function', onProgress);
  const reading = await ReadContext.create(given, lane);
  const options = {
    ...given,
    signal: lane.signal,
    unambiguous: true,
    // Only the warnings of the attempt that succeeds are passed on.
    onWarning: undefined,
    // Asked for once, however often the download starts again.
    password: typeof password === 'function' ? () => reading.password('') : password,
    // They may be an iterator, and serve several requests.
    headers: headersOf(given),
  };
  const bufferBytes = checkInteger('bufferBytes', given.bufferBytes, 0) ?? bufferBudget();
  const doubt: Doubt = (facts) => {
    if (!given.strict) return lane.warnings.add('DOUBTFUL_ARGUMENT', facts);
    throw withRemedy(new ZipError('INVALID_ARGUMENT', facts), remedy`To allow that, leave out ${option('strict')}.`);
  };
  const trust = await loadTrust(given, watcher !== undefined, nameOf(source), doubt);
  checkChoice('links', given.links, ['inside', 'any', 'skip']);
  if (checkInteger('strip', given.strip, 0) && trust.openManifest)
    throw cannotCombine('strip', 'a signed manifest', 'its files are installed under the names that were signed');
  let keyDoubt: string | undefined;
  const decrypt = await loadDecryption(given, (facts) => {
    keyDoubt = facts;
    doubt(facts);
  });
  const url = isHttpUrl(source) ? source : undefined;
  return {
    lane,
    options,
    trust,
    newSignatureCheck: signature === undefined ? undefined : signatureChecks(signature, trust.keys, url, options),
    decrypt,
    keyDoubt,
    bufferBytes,
    setAsideBytes: bufferBytes / 2,
    // `maxSize` counts content. A package is longer by its headers, and by what did not compress.
    longestPackage: reading.limits.maxSize * 1.25 + HEADER_BYTES + 2 * (given.maxDirectorySize ?? 0),
    watcher,
    patches: patchesUrl(given.patches, url),
    tally: new Tally(),
  };
}

function patchesUrl(given: InstallOptions['patches'], packageUrl: string | URL | undefined): URL | undefined {
  if (given === undefined || given === false) return undefined;
  if (packageUrl === undefined)
    throw cannotCombine('patches', 'a package that is not at a URL', 'they only spare a download');
  if (given !== true) {
    const url = isHttpUrl(given) ? tryHttpUrl(given) : undefined;
    if (url) return url;
    throw new ZipError('INVALID_ARGUMENT', 'patches must be a URL that starts with http:// or https://.');
  }
  const beside = httpUrl(packageUrl);
  beside.pathname += '.patches';
  return beside;
}

/** The path in a URL or on disk. A `File` and a file stream have one too. */
function nameOf(source: ZipSource): string | undefined {
  const url = isHttpUrl(source) ? tryHttpUrl(source) : source;
  if (url instanceof URL) return tryOr(() => decodeURIComponent(url.pathname), url.pathname);
  const { path, name } = Object(source);
  return [source, path, name].find((value) => typeof value === 'string');
}
