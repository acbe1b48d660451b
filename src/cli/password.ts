// Passwords come from a file or from the terminal, never from an argument, which other users can see.
import { openSync } from 'node:fs';
import { quote, ZipError } from '../engine/base/errors.js';
import { passwordFromFile } from '../engine/base/saved-text.js';
import type { Password } from '../engine/read/options.js';
import type { Run } from './run.js';
import { isTerminal, writeToUser } from './terminal.js';

export async function readPasswordFile(path: string, run: Run): Promise<string | Uint8Array> {
  const { readSmallFile } = await import('../platform/node/small-file.js');
  const password = passwordFromFile(await readSmallFile(path, 'password file'));
  if (typeof password === 'string') run.passwordHint = hintFor(password);
  else if (password.some((byte) => byte >= 0x80)) {
    run.warn(
      `The password file ${quote(path)} is not UTF-8, so its bytes are the password. Typing the same letters gives another. Save it as UTF-8.`,
    );
  }
  return password;
}

/** Names what an eye cannot see in a password, without giving it away. */
function hintFor(password: string): string {
  const hints = [
    password !== password.trimEnd() && 'ends in white space, which counts',
    password !== password.trimStart() && 'starts with white space, which counts',
    password !== password.normalize('NFC') &&
      'has accents that are decomposed, as macOS writes them, and differ from typed ones',
    password === password.normalize('NFC') &&
      password !== password.normalize('NFD') &&
      'has accents, which the archive may have in decomposed form or in another encoding',
  ].filter(Boolean);
  return hints.length > 0 ? ` The password in the file ${hints.join(', and ')}.` : '';
}

/** For reading: the terminal is asked only if an entry turns out to be encrypted. */
export async function passwordForReading(file: string | undefined, run: Run): Promise<Password | undefined> {
  if (file !== undefined) return readPasswordFile(file, run);
  return isTerminal(2) ? () => prompt('Password: ', run) : undefined;
}

/** Asks twice, since a typing mistake would lock the archive for good. */
export async function askNewPassword(run: Run): Promise<string> {
  const password = await prompt('Password: ', run);
  if (password !== (await prompt('Once more: ', run)))
    throw new ZipError('WRONG_PASSWORD', 'The two passwords differ.');
  return password;
}

async function prompt(label: string, run: Run): Promise<string> {
  const [{ ReadStream }, { createInterface }] = await Promise.all([import('node:tty'), import('node:readline')]);
  let input: InstanceType<typeof ReadStream>;
  try {
    // Standard input may be carrying the archive.
    input = new ReadStream(openSync(process.platform === 'win32' ? '\\\\.\\CONIN$' : '/dev/tty', 'r+'));
  } catch (cause) {
    throw new ZipError('PASSWORD_REQUIRED', 'There is no terminal to ask for a password. Use --password-file.', {
      cause,
    });
  }
  // With no output, readline edits the line and echoes nothing.
  const lines = createInterface({ input, terminal: true });
  run.hideProgress();
  writeToUser(label);
  try {
    return await new Promise((resolve, reject) => {
      const giveUp = (): void => reject(new ZipError('ABORTED', 'No password was given.'));
      lines.once('line', (line) => (line === '' ? giveUp() : resolve(line)));
      lines.once('SIGINT', giveUp).once('close', giveUp);
    });
  } finally {
    lines.close();
    input.destroy();
    writeToUser('\n');
  }
}
