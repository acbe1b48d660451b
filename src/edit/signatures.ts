// Warns when an edit breaks the signature of an APK, a jar or a package. None of them can be signed again from here.

import { readFully } from '../engine/io/random-access.js';
import type { Lane } from '../engine/pool/lane.js';
import type { SeekingArchive } from '../engine/read/seeking-archive.js';

/** It ends the block that APK Signature Scheme v2 and later put just before the central directory. */
const APK_BLOCK_MAGIC = 'APK Sig Block 42';
/** More than a local header and a descriptor usually take, and less than a certificate. */
const SMALLEST_GAP = 128;
const JAR_SIGNATURE_FILE = /^META-INF\/[^/]+\.SF$/i;
/** The first entry of a signed package, as docs/package-format.md has it. */
const PACKAGE_MANIFEST = '.zipflume-manifest';

/** The signatures of jars and packages cover names and content, so they outlast a copy with the `sameEntries`. */
export async function warnIfSigned(old: SeekingArchive, sameEntries: boolean, lane: Lane): Promise<void> {
  const warn = (kind: string, advice: string): void =>
    lane.warnings.add(
      'SIGNATURE_BROKEN',
      `The old archive is a signed ${kind}, and its signature no longer holds. ${advice}`,
    );
  let isApk = false;
  let isSignedJar = false;
  for (const { name } of old.entries) {
    isApk ||= name === 'AndroidManifest.xml';
    isSignedJar ||= JAR_SIGNATURE_FILE.test(name);
  }
  if ((isSignedJar && isApk && !sameEntries) || (await hasApkSigningBlock(old)))
    warn('APK', 'Sign the new one with apksigner.');
  else if (sameEntries) return;
  else if (isSignedJar) warn('jar', 'Sign the new one with jarsigner.');
  else if (old.count > 0 && old.entryAt(0).name === PACKAGE_MANIFEST)
    warn('package', 'To get one that installs, zip and sign all its files again.');
}

async function hasApkSigningBlock(old: SeekingArchive): Promise<boolean> {
  if (old.count === 0) return false;
  const { channel, start } = old.location;
  const { offset, compressedSize, header } = old.entryAt(old.count - 1);
  // Most archives have no room for one, which spares a server a request.
  if (start - offset - compressedSize - header.name.length < SMALLEST_GAP) return false;
  const end = await readFully(channel, start - APK_BLOCK_MAGIC.length, APK_BLOCK_MAGIC.length);
  return String.fromCharCode(...end) === APK_BLOCK_MAGIC;
}
