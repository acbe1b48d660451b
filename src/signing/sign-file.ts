// What `zipflume sign` does: writes a detached signature for a file.

import { createReadStream } from 'node:fs';
import { rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { quote, readError, systemCode, withRemedy, writeError, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { openSource } from '../engine/io/source.js';
import { ignore } from '../engine/io/waiting.js';
import { temporaryName } from '../platform/node/temporary-name.js';
import { type KeyInput, loadPrivateKey } from './keys.js';
import { signDetached } from './signature.js';

/** Writes a detached signature beside the file, and resolves to its path. */
export async function signFile(
  file: string,
  keyInput: KeyInput,
  { force, signal }: { force?: boolean; signal?: AbortSignal },
): Promise<string> {
  const key = await loadPrivateKey(keyInput);
  const signature = await signDetached(openSource(createReadStream(file), signal), key).catch((error) => {
    throw readError(error, quote(file));
  });
  const path = `${file}.sig`;
  // An existing signature gives way only to a whole one.
  const written = force ? join(dirname(path), temporaryName()) : path;
  try {
    await writeFile(written, signature, { flag: 'wx' });
    if (force) await rename(written, path);
  } catch (error) {
    if (systemCode(error) === 'EEXIST')
      throw withRemedy(
        new ZipError('DESTINATION_EXISTS', `${quote(path)} exists.`),
        remedy`To replace it, set ${option('force')}.`,
      );
    await rm(written, { force: true }).catch(ignore);
    throw writeError(error, quote(path));
  }
  return path;
}
