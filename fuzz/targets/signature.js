// Mutated key and signature files. Whatever is made of them, they must not vouch for another message.
import assert from 'node:assert/strict';
import { createPublicKey, generateKeyPairSync, sign } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadPrivateKey, loadPublicKeys } from '#internal/signing/keys.js';
import { checkSignature, parseSignature, signDetached } from '#internal/signing/signature.js';
import { savedForms } from '../../test/signing/saved-forms.js';
import { findProgram, run } from '../../test/support/programs.js';
import { mutateBytes, mutateText, repeatedly } from '../mutate-bytes.js';
import { PRIVATE_KEY } from '../signing.js';
import { outcomeOf } from '../verdict.js';

const MESSAGE = Buffer.from('the package');
const REFUSALS = ['INVALID_KEY', 'BAD_SIGNATURE'];
const WORDS = [
  ...['\n', '\r\n', ' ', '\t', '=', 'A', '\0', '\\n', '\ufeff', '-----', 'RWQ', 'ENCRYPTED'],
  ...['-----BEGIN PUBLIC KEY-----', '-----END PUBLIC KEY-----', 'untrusted comment: ', 'trusted comment: '],
];

function opensslFiles(privateKey, folder) {
  const pem = privateKey.export({ format: 'pem', type: 'pkcs8' });
  const publicKey = createPublicKey(privateKey);
  const publicKeys = savedForms(publicKey.export({ format: 'pem', type: 'spki' }));
  if (findProgram('openssl')) {
    writeFileSync(join(folder, 'key.pem'), pem);
    publicKeys.push(run('openssl', ['req', '-x509', '-key', 'key.pem', '-subj', '/CN=fuzz'], { cwd: folder }));
  }
  const signature = sign(privateKey.asymmetricKeyType === 'ed25519' ? null : 'sha256', MESSAGE, privateKey);
  return {
    publicKey: [...publicKeys, publicKey.export({ format: 'der', type: 'spki' })],
    privateKey: [Buffer.from(pem), privateKey.export({ format: 'der', type: 'pkcs8' })],
    signature: [signature, ...savedForms(`${signature.toString('base64')}\n`)],
  };
}

function minisignFiles(folder) {
  writeFileSync(join(folder, 'message'), MESSAGE);
  run('minisign', ['-G', '-W', '-p', 'minisign.pub', '-s', 'minisign.key'], { cwd: folder });
  run('minisign', ['-S', '-s', 'minisign.key', '-m', 'message'], { cwd: folder });
  const forms = (name) => savedForms(readFileSync(join(folder, name), 'utf8'));
  return { publicKey: forms('minisign.pub'), signature: forms('message.minisig') };
}

export function prepare(folder) {
  const keys = [
    PRIVATE_KEY,
    generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey,
    generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey,
  ];
  return [...keys.map((key) => opensslFiles(key, folder)), ...(findProgram('minisign') ? [minisignFiles(folder)] : [])];
}

export function generate(seeds, random) {
  const files = Object.fromEntries(
    Object.entries(random.pick(seeds)).map(([role, forms]) => [role, random.pick(forms)]),
  );
  if (random.chance(0.02)) return files;
  const changed = random.pick(Object.keys(files));
  const mutate = random.pick([mutateBytes, (bytes) => mutateText(bytes, random, WORDS)]);
  return { ...files, changed, [changed]: repeatedly(files[changed], random, mutate) };
}

export async function check({ changed, publicKey, privateKey, signature }) {
  if (changed === 'privateKey')
    return (await outcomeOf(['INVALID_KEY'], async () => signDetached([MESSAGE], await loadPrivateKey(privateKey))))
      .code;
  const verify = (message) =>
    outcomeOf(REFUSALS, async () => {
      const verifier = checkSignature(parseSignature(signature), await loadPublicKeys(publicKey));
      verifier.update(message);
      verifier.finish();
    });
  assert.ok((await verify(Buffer.from('another package'))).code, 'another message was accepted');
  const { code } = await verify(MESSAGE);
  assert.ok(changed || !code, `sound files gave ${code}`);
  return code;
}
