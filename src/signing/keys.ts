// Loads keys to sign and verify with, in the forms that openssl and minisign write and that people save.

import { createPrivateKey, createPublicKey, KeyObject, sign, verify, X509Certificate } from 'node:crypto';
import { quote, systemCode, ZipError } from '../engine/base/errors.js';
import { savedText } from '../engine/base/saved-text.js';
import { tryOr } from '../platform/node/failures.js';
import { readSmallFile } from '../platform/node/small-file.js';
import { fromBase64 } from './base64.js';
import { minisignKeys, type TrustedKey } from './minisign.js';

/** A key: the path of its file, its text, its file's bytes, or a `KeyObject`. */
export type KeyInput = string | Uint8Array | KeyObject;

const PEM_BLOCK = /-----BEGIN ([A-Z\d ]+)-----([\s\S]*?)-----END \1-----/g;
/** PEM, anything with several lines, a minisign key, or DER in base64. */
const KEY_TEXT = /-----|\n|^\s*RW[A-Za-z\d+/]{54}\s*$|^\s*M[C-I][A-Za-z\d+/]{57,}={0,2}\s*$/;
const KEY_TYPES = ['ed25519', 'ec', 'rsa'];
const FEWEST_RSA_BITS = 2048;

/** Private forms come first, because `createPublicKey` also takes a private key and would hide the mistake. */
const DER_FORMS: readonly ((key: Buffer) => KeyObject)[] = [
  (key) => createPrivateKey({ key, format: 'der', type: 'pkcs8' }),
  (key) => createPrivateKey({ key, format: 'der', type: 'sec1' }),
  (key) => createPrivateKey({ key, format: 'der', type: 'pkcs1' }),
  (key) => createPublicKey({ key, format: 'der', type: 'spki' }),
  (key) => createPublicKey({ key, format: 'der', type: 'pkcs1' }),
  (key) => new X509Certificate(key).publicKey,
];

/** Loads the keys to trust. Each input may hold several. */
export async function loadPublicKeys(inputs: KeyInput | readonly KeyInput[]): Promise<TrustedKey[]> {
  const trusted: TrustedKey[] = [];
  for (const input of [inputs].flat()) {
    const { label, keys } = await loadKeys(input, 'public key');
    const publicKeys = keys.filter(({ key }) => key.type === 'public');
    if (publicKeys.length === 0) {
      throw invalidKey(label, 'is a private key. Keep it secret, and use what "openssl pkey -in KEY -pubout" prints');
    }
    trusted.push(...publicKeys);
  }
  if (trusted.length === 0) throw new ZipError('INVALID_KEY', 'The list of public keys is empty. Give at least one');
  return trusted;
}

/** Loads the one key to sign with. */
export async function loadPrivateKey(input: KeyInput): Promise<KeyObject> {
  const { label, keys } = await loadKeys(input, 'signing key');
  const [key, another] = keys.map(({ key }) => key).filter(({ type }) => type === 'private');
  if (!key) throw invalidKey(label, 'is a public key or a certificate. Signing needs the private key');
  if (another) throw invalidKey(label, 'holds several private keys. Give only the one to sign with');
  const bits = key.asymmetricKeyDetails?.modulusLength;
  if (bits !== undefined && bits < FEWEST_RSA_BITS) {
    throw invalidKey(label, `is an RSA key of ${bits} bits, which is too weak. Use at least ${FEWEST_RSA_BITS}`);
  }
  if (!signsSoundly(key)) throw invalidKey(label, 'is damaged: what it signs does not verify. Restore it from a copy');
  return key;
}

/** The digest to sign with. Ed25519 has its own built in. */
export function hashFor(key: KeyObject): string | null {
  return key.asymmetricKeyType === 'ed25519' ? null : 'sha256';
}

/** Parsing does not check that the numbers of a key fit together. */
function signsSoundly(key: KeyObject): boolean {
  const message = Buffer.from('trial');
  return tryOr(() => verify(hashFor(key), message, createPublicKey(key), sign(hashFor(key), message, key)), false);
}

function invalidKey(label: string, problem: string): ZipError {
  return new ZipError('INVALID_KEY', `${label} ${problem}`);
}

async function loadKeys(input: KeyInput, role: string): Promise<{ label: string; keys: TrustedKey[] }> {
  const isPath = typeof input === 'string' && input !== '' && !KEY_TEXT.test(input);
  const label = isPath ? `The ${role} ${quote(input)}` : `The ${role}`;
  const content = isPath ? await readSmallFile(input, role) : input;
  let keys: TrustedKey[];
  if (content instanceof KeyObject) keys = [{ key: content }];
  else if (typeof content === 'string' || content instanceof Uint8Array) keys = parseKeys(Buffer.from(content), label);
  else throw invalidKey(label, `must be a path, text, bytes or a KeyObject, found ${typeof content}`);

  for (const { key } of keys) {
    const type = key.asymmetricKeyType ?? key.type;
    if (!KEY_TYPES.includes(type)) throw invalidKey(label, `is of the type ${type}. Use an Ed25519, ECDSA or RSA key`);
  }
  return { label, keys };
}

function parseKeys(bytes: Buffer, label: string): TrustedKey[] {
  // The comments around a key may be in any code page.
  const text = savedText(bytes) ?? bytes.toString('latin1');
  const keys = [...pemKeys(text, label), ...minisignKeys(text.replace(PEM_BLOCK, ''))];
  if (keys.length > 0) return keys;
  const key = derKey(fromBase64(text) ?? bytes, label);
  if (key) return [{ key }];
  throw invalidKey(label, whyNoKey(text));
}

function pemKeys(text: string, label: string): TrustedKey[] {
  const blocks = [...text.matchAll(PEM_BLOCK)];
  if (blocks.length < text.split('-----BEGIN ').length - 1) {
    throw invalidKey(label, 'has a BEGIN line with no END line. Check that all of it was copied');
  }
  return blocks.flatMap(([, kind = '', body = '']) => {
    if (!/^((RSA|EC|ENCRYPTED) )?(PUBLIC|PRIVATE) KEY$|^CERTIFICATE$/.test(kind)) return [];
    if (body.includes('ENCRYPTED')) throw encryptedKey(label);
    // A key in an environment variable often has its line breaks spelled out.
    const der = fromBase64(body.replace(/\\[rn]/g, ''));
    const key = der && derKey(der, label);
    if (!key) throw invalidKey(label, `has a damaged ${kind} block. Check that all of it was copied`);
    return [{ key }];
  });
}

function derKey(der: Buffer, label: string): KeyObject | undefined {
  for (const read of DER_FORMS) {
    try {
      return read(der);
    } catch (error) {
      if (systemCode(error) === 'ERR_MISSING_PASSPHRASE') throw encryptedKey(label);
    }
  }
  return undefined;
}

function encryptedKey(label: string): ZipError {
  return invalidKey(
    label,
    'is an encrypted private key. Decrypt it with "openssl pkey -in KEY" (add -pubout for its public key), ' +
      'or pass a KeyObject',
  );
}

function whyNoKey(text: string): string {
  if (text.trim() === '') return 'is empty';
  if (/OPENSSH|^(ssh|ecdsa)-/.test(text))
    return 'is an SSH key. Make a PEM key with "openssl genpkey -algorithm ed25519"';
  if (/^untrusted comment:.*secret key/.test(text)) {
    return 'is a minisign secret key. Sign with minisign itself, and verify with the .pub file';
  }
  return 'holds no key. Expected PEM, DER, an X.509 certificate or a minisign public key';
}
