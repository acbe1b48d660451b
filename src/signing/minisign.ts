// Reads minisign's keys and signatures, and verifies a package with them. The formats are those of
// https://jedisct1.github.io/minisign/

import { createHash, createPublicKey, type KeyObject, verify } from 'node:crypto';
import { ZipError } from '../engine/base/errors.js';
import { fromBase64 } from './base64.js';
import type { Check } from './check.js';

/** A key that the user trusts. Only a minisign key has an id. */
export interface TrustedKey {
  key: KeyObject;
  minisignId?: string;
}

export interface MinisignSignature {
  kind: 'minisign';
  keyId: string;
  ofDigest: Buffer;
  /** The trusted comment as it stands, and without the spaces that an editor may have left at its end. */
  trustedComments: Buffer[];
  ofComment: Buffer;
}

/** Keys and signatures both start with two letters for the algorithm and eight bytes of key id. */
const HEADER_LENGTH = 10;
const SIGNATURE_LENGTH = 64;
const KEY_LINE = /^[ \t]*(RW[Q-T][A-Za-z\d+/]{53})[ \t]*$/gm;
const SIGNATURE_LINES = /^untrusted comment:[^\n]*\n([^\n]+)\n[ \t]*trusted comment: ([^\n]*)\n([^\n]+)$/;

/** The id as minisign prints it. */
function keyIdOf(bytes: Buffer): string {
  return bytes.readBigUInt64LE(2).toString(16).toUpperCase();
}

/** Every minisign public key in a text, with or without comment lines. */
export function minisignKeys(text: string): TrustedKey[] {
  return Array.from(text.matchAll(KEY_LINE), ([line]) => {
    const bytes = Buffer.from(line.trim(), 'base64');
    const x = bytes.subarray(HEADER_LENGTH).toString('base64url');
    return {
      key: createPublicKey({ format: 'jwk', key: { kty: 'OKP', crv: 'Ed25519', x } }),
      minisignId: keyIdOf(bytes),
    };
  });
}

/** Parses a `.minisig` file. `encoding` turns its text back into the bytes that were signed. */
export function parseMinisignSignature(text: string, encoding: BufferEncoding): MinisignSignature {
  const lines = text.split('\n').filter((line) => line.trim() !== '');
  const [, first = '', comment = '', second = ''] = SIGNATURE_LINES.exec(lines.join('\n').trim()) ?? [];
  const bytes = fromBase64(first);
  const ofComment = fromBase64(second);
  const algorithm = bytes?.toString('latin1', 0, 2);
  if (algorithm === 'Ed') {
    throw new ZipError(
      'BAD_SIGNATURE',
      'The minisign signature is in the legacy format, which cannot be checked while the package streams. ' +
        'Sign the package again with "minisign -S -H"',
    );
  }
  if (
    algorithm !== 'ED' ||
    bytes?.length !== HEADER_LENGTH + SIGNATURE_LENGTH ||
    ofComment?.length !== SIGNATURE_LENGTH
  ) {
    throw new ZipError(
      'BAD_SIGNATURE',
      'Expected a minisign signature of four lines, found a damaged one or a key. Give the whole .minisig file',
    );
  }
  return {
    kind: 'minisign',
    keyId: keyIdOf(bytes),
    ofDigest: bytes.subarray(HEADER_LENGTH),
    trustedComments: shorterForms(comment).map((form) => Buffer.from(form, encoding)),
    ofComment,
  };
}

/** Some of the spaces at the end may have been signed. Each form costs a verification, so only a few are tried. */
function shorterForms(comment: string): string[] {
  const { length } = comment.trimEnd();
  const partly = Array.from({ length: Math.min(comment.length - length, 8) }, (_, kept) =>
    comment.slice(0, length + kept),
  );
  return [comment, ...partly];
}

/** Checks the key id and the trusted comment at once, and says at the end whether the package matches. */
export function checkMinisign(signature: MinisignSignature, keys: readonly TrustedKey[]): Check<boolean> {
  const named = keys.filter(({ minisignId }) => minisignId === signature.keyId);
  if (named.length === 0) {
    const trusted = keys.flatMap(({ minisignId }) => minisignId ?? []).join(', ') || 'none';
    throw new ZipError(
      'BAD_SIGNATURE',
      `The signature was made with the minisign key ${signature.keyId}, which is not trusted ` +
        `(trusted minisign keys: ${trusted}). Give the publisher's public key`,
    );
  }
  const messages = signature.trustedComments.map((comment) => Buffer.concat([signature.ofDigest, comment]));
  const signer = named.find(({ key }) => messages.some((message) => verify(null, message, key, signature.ofComment)));
  if (!signer) {
    throw new ZipError(
      'BAD_SIGNATURE',
      'The minisign signature or its trusted comment was altered after signing. If the file was pasted, or saved in ' +
        'another encoding, download it again',
    );
  }
  const hash = createHash('blake2b512');
  return {
    update: (chunk) => void hash.update(chunk),
    finish: () => verify(null, hash.digest(), signer.key, signature.ofDigest),
  };
}
