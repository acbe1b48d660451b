// Keys for the tests of signing.
import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

const SETTINGS = { rsa: { modulusLength: 2048 }, ec: { namedCurve: 'P-256' }, ed25519: {} };
const made = new Map();

export const KEY_TYPES = Object.keys(SETTINGS);

/** Writes a PEM key pair into `folder` and gives the two paths. A type and a name always give the same pair. */
export function keyPair(folder, type, name = 'publisher') {
  const id = `${name}-${type}`;
  if (!made.has(id)) made.set(id, generateKeyPairSync(type, SETTINGS[type]));
  const paths = { privateKey: join(folder, `${id}.pem`), publicKey: join(folder, `${id}.pub`) };
  writeFileSync(paths.privateKey, made.get(id).privateKey.export({ format: 'pem', type: 'pkcs8' }));
  writeFileSync(paths.publicKey, made.get(id).publicKey.export({ format: 'pem', type: 'spki' }));
  return paths;
}
