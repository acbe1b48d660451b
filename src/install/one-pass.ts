// Verifies, decrypts and extracts the same bytes at once, and decides which failure is the one to report.
import { ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import { type Consumer, type FanOutOptions, fanOut } from '../engine/io/fan-out.js';
import type { Check } from '../signing/check.js';
import { checkDigest } from '../signing/digest.js';
import type { ByteTransform } from './custom-decrypt.js';
import type { Trust } from './trust.js';

export interface Pass extends FanOutOptions {
  trust: Trust;
  signature: Check<void> | undefined;
  decrypt: ByteTransform | undefined;
  /** Hears that the last byte has come. */
  onEnd(): void;
}

/** Failures that no verdict on the package could explain. */
const URGENT: readonly ZipErrorCode[] = ['ABORTED', 'CONSUMER_FAILED', 'WORKER_FAILED', 'DISK_FULL'];
/** The download has its own buffer, so this one only keeps the extractor supplied. */
const DECRYPTED_BUFFER_BYTES = 1024 * 1024;
const ZIP_START = 0x50;

/** Resolves to the digest of the source, once it has passed every check and `extract` has ended. */
export function inOnePass(source: AsyncIterable<Uint8Array>, extract: Consumer<void>, pass: Pass): Promise<string> {
  const { trust, signature, decrypt } = pass;
  const judge: Consumer<string> = async (chunks) => {
    const digest = checkDigest(trust.integrity);
    for await (const chunk of chunks) {
      digest.update(chunk);
      signature?.update(chunk);
    }
    pass.onEnd();
    const found = digest.finish();
    signature?.finish();
    return found;
  };
  const work = decrypt ? decrypting(decrypt, extract, trust.openManifest === undefined) : extract;
  return withVerdict(source, judge, work, trust.integrity !== undefined || signature !== undefined, pass);
}

/** If `patient`, a failure of `work` waits while `judge` reads on, and counts only if `judge` has no objection. */
async function withVerdict<Verdict>(
  source: AsyncIterable<Uint8Array>,
  judge: Consumer<Verdict>,
  work: Consumer<void>,
  patient: boolean,
  options: FanOutOptions,
): Promise<Verdict> {
  const holding: Consumer<ZipError | undefined> = async (chunks) => {
    try {
      await work(chunks);
      return undefined;
    } catch (error) {
      if (patient && error instanceof ZipError && !URGENT.includes(error.code)) return error;
      throw error;
    }
  };
  const [verdict, failure] = await fanOut(source, [judge, holding], options);
  if (failure) throw failure;
  return verdict;
}

/** A cipher has a verdict too: its tag or padding, which comes last. */
function decrypting(decrypt: ByteTransform, extract: Consumer<void>, patient: boolean): Consumer<void> {
  return async (encrypted) => {
    let firstByte: number | undefined;
    const readToEnd: Consumer<void> = async (chunks) => {
      for await (const chunk of chunks) firstByte ??= chunk[0];
    };
    const explained: Consumer<void> = (chunks) =>
      extract(chunks).catch((cause: ZipError) => {
        const unreadable = ['NOT_A_ZIP', 'TRUNCATED', 'CORRUPT_ARCHIVE'].includes(cause.code);
        if (!unreadable || (firstByte === ZIP_START && cause.code !== 'NOT_A_ZIP')) throw cause;
        const message = 'The package does not decrypt to a ZIP archive. Check the cipher, the key and the IV';
        throw new ZipError('DECRYPTION_FAILED', message, { cause });
      });
    await withVerdict(decrypt(encrypted), readToEnd, explained, patient, { bufferBytes: DECRYPTED_BUFFER_BYTES });
  };
}
