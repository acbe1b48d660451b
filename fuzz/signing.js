// Signs manifests as docs/package-format.md says, with none of zipflume's code.
import { createPrivateKey, createPublicKey, sign } from 'node:crypto';

const ED25519_PKCS8_HEAD = '302e020100300506032b657004220420';

/** The same in every process, so that a saved case replays. */
export const PRIVATE_KEY = createPrivateKey({
  key: Buffer.concat([Buffer.from(ED25519_PKCS8_HEAD, 'hex'), Buffer.alloc(32, 'fuzz')]),
  format: 'der',
  type: 'pkcs8',
});
export const PUBLIC_KEY = createPublicKey(PRIVATE_KEY);

/** The content of a manifest entry. */
export function signed(body) {
  const signature = sign(null, Buffer.concat([Buffer.from('zipflume signed manifest\0'), body]), PRIVATE_KEY);
  return Buffer.concat([Buffer.from(`signature ${signature.toString('base64')}\n\n`), body]);
}
