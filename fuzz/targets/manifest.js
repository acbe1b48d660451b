// Mutated manifests: as they are, which the signature must stop, and signed again, which reaches the parser.
import assert from 'node:assert/strict';
import { parseManifest } from '#internal/signing/manifest.js';
import { packageCheck, verifyManifest } from '#internal/signing/signed-manifest.js';
import { manifestText } from '../../test/signing/manifest-text.js';
import { sha256 } from '../../test/support/folders.js';
import { mutateText, repeatedly } from '../mutate-bytes.js';
import { PUBLIC_KEY, signed } from '../signing.js';
import { outcomeOf } from '../verdict.js';

const ORIGINAL = {
  name: 'maps',
  version: '1.2.0-rc.1',
  entries: [
    { name: 'a/', type: 'directory', mode: 0o755, size: 0, sha256: sha256('') },
    { name: 'a/some/naïve "file".txt', type: 'file', mode: 0o644, size: 2, sha256: sha256('hi') },
    { name: 'a/some/other/link', type: 'symlink', mode: 0o777, size: 1, sha256: sha256('.') },
  ],
};
const BODY = Buffer.from(manifestText(ORIGINAL));
const WORDS = [
  ...['\n', '\r', ' ', '"', '\\', '/', '.', '/../', '/./', '//', '\\u0000', '\\ud800', '\\u002f', '\u2028', '\ufeff'],
  ...['0', '9007199254740993', '-', '+', 'format 2\n', 'name "b"\n', 'version "9"\n', 'signature AAAA\n'],
];

export const mutateManifest = (bytes, random) => repeatedly(bytes, random, (text) => mutateText(text, random, WORDS));

const plainOf = ({ name, version, entries }) => ({ name, version, entries });

export function generate(_, random) {
  const signedAgain = random.chance(0.8);
  const content = signedAgain ? signed(mutateManifest(BODY, random)) : mutateManifest(signed(BODY), random);
  return { signedAgain, content };
}

export async function check({ signedAgain, content }) {
  const refusal = signedAgain ? 'INVALID_MANIFEST' : 'BAD_SIGNATURE';
  const { value, code } = await outcomeOf([refusal], () => verifyManifest(content, [{ key: PUBLIC_KEY }]));
  if (code) return code;
  const manifest = plainOf(value);
  if (!signedAgain) assert.deepEqual(manifest, ORIGINAL, 'an altered manifest was accepted');
  const paths = manifest.entries.map(({ name }) => name.replace(/\/$/, ''));
  assert.equal(new Set(paths).size, paths.length, 'a name was accepted twice');
  for (const part of paths.flatMap((path) => path.split('/')))
    assert.ok(!['', '.', '..'].includes(part) && !part.includes('\0'), 'an unsafe name was accepted');
  assert.deepEqual(
    plainOf(await parseManifest(Buffer.from(manifestText(manifest)))),
    manifest,
    'a manifest changes when it is written again',
  );
  return (await outcomeOf(['VERSION_TOO_OLD'], () => packageCheck({ minVersion: '1.1' })(manifest))).code;
}
