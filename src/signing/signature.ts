// Detached signatures: one signature over all the bytes of a package, kept in a file of its own.

import { createSign, createVerify, type KeyObject, sign, verify } from 'node:crypto';
import { copyOf } from '../engine/base/bytes.js';
import { withRemedy, ZipError } from '../engine/base/errors.js';
import { option, remedy } from '../engine/base/remedies.js';
import { savedText } from '../engine/base/saved-text.js';
import { fromBase64 } from './base64.js';
import type { Check } from './check.js';
import { checkMinisign, type MinisignSignature, parseMinisignSignature, type TrustedKey } from './minisign.js';

export type Signature = MinisignSignature | { kind: 'openssl'; bytes: Buffer };

/** The platform's Ed25519 takes its message in one piece, so the package has to be held in memory. */
const ED25519_LIMIT = 256 << 20;
const ED25519_SIGNATURE_LENGTH = 64;
const DER_SEQUENCE = 0x30;

/** Parses a signature file: raw or base64 from openssl, or minisign's. */
export function parseSignature(file: Uint8Array): Signature {
  const bytes = Buffer.from(file);
  const decoded = savedText(bytes);
  const text = decoded ?? bytes.toString('latin1').replaceAll('\r\n', '\n');
  if (bytes.length === 0)
    throw new ZipError('BAD_SIGNATURE', 'The signature is empty. Check that all of it was copied');
  if (/trusted\scomment:/.test(text)) return parseMinisignSignature(text, decoded ? 'utf8' : 'latin1');
  return { kind: 'openssl', bytes: fromBase64(text) ?? bytes };
}

/** Verifies against all the keys in one pass. It throws at once if no key can have made the signature. */
export function checkSignature(signature: Signature, keys: readonly TrustedKey[]): Check<void> {
  const check = signature.kind === 'minisign' ? checkMinisign(signature, keys) : checkOpenssl(signature.bytes, keys);
  return {
    update: (chunk) => check.update(chunk),
    finish(): void {
      if (check.finish()) return;
      throw new ZipError(
        'BAD_SIGNATURE',
        'The signature does not match the package. The package is damaged or altered, or the signature or the ' +
          'public key belongs to another',
      );
    },
  };
}

function checkOpenssl(signature: Buffer, keys: readonly TrustedKey[]): Check<boolean> {
  const fitting = keys.filter(({ key, minisignId }) => minisignId === undefined && fits(signature, key));
  if (fitting.length === 0) {
    throw new ZipError(
      'BAD_SIGNATURE',
      `The signature (${signature.length} bytes) cannot come from any of the trusted keys. Expected what ` +
        '"zipflume sign", "openssl dgst -sha256 -sign" or minisign writes with the matching private key',
    );
  }
  const checks = fitting.map(({ key }): Check<boolean> => {
    if (key.asymmetricKeyType === 'ed25519') return inOnePiece((whole) => verify(null, whole, key, signature));
    const verifier = createVerify('sha256');
    return { update: (chunk) => void verifier.update(chunk), finish: () => verifier.verify(key, signature) };
  });
  return {
    update(chunk: Uint8Array): void {
      for (const check of checks) check.update(chunk);
    },
    finish: () => checks.some((check) => check.finish()),
  };
}

/** Whether the signature has the shape that this key gives. */
function fits(signature: Buffer, key: KeyObject): boolean {
  if (key.asymmetricKeyType === 'ed25519') return signature.length === ED25519_SIGNATURE_LENGTH;
  if (key.asymmetricKeyType === 'ec') return signature[0] === DER_SEQUENCE;
  return signature.length === Math.ceil((key.asymmetricKeyDetails?.modulusLength ?? 0) / 8);
}

function inOnePiece<Result>(use: (whole: Uint8Array) => Result): Check<Result> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  return {
    update(chunk: Uint8Array): void {
      length += chunk.length;
      if (length > ED25519_LIMIT) {
        const facts = 'A detached Ed25519 signature needs the whole package in memory, and this one is over 256 MiB.';
        throw withRemedy(
          new ZipError('LIMIT_EXCEEDED', facts),
          remedy`Use an ECDSA or RSA key, minisign, or a package that was zipped with ${option('signKey')}.`,
        );
      }
      chunks.push(copyOf(chunk));
    },
    finish: () => use(Buffer.concat(chunks)),
  };
}

/** Signs as `openssl dgst -sha256 -sign` does, or with an Ed25519 key as `openssl pkeyutl -sign -rawin` does. */
export async function signDetached(chunks: AsyncIterable<Uint8Array>, key: KeyObject): Promise<Uint8Array> {
  const signer = signerFor(key);
  for await (const chunk of chunks) signer.update(chunk);
  return signer.finish();
}

function signerFor(key: KeyObject): Check<Uint8Array> {
  if (key.asymmetricKeyType === 'ed25519') return inOnePiece((whole) => sign(null, whole, key));
  const signer = createSign('sha256');
  return { update: (chunk) => void signer.update(chunk), finish: () => signer.sign(key) };
}
