// Verifies, decrypts and extracts the same bytes at once, and decides which failure is the one to report.

import { ZipError, type ZipErrorCode } from '../engine/base/errors.js';
import { type Consumer, type FanOutOptions, fanOut } from '../engine/io/fan-out.js';
import type { Check } from '../signing/check.js';
import { checkDigest } from '../signing/digest.js';
import type { ByteTransform } from './custom-decrypt.js';
import { explainUnreadable, TELLING_BYTES, UNREADABLE } from './decrypt-errors.js';
import type { InstallSettings } from './settings.js';

export interface Pass {
  signature: Check<void> | undefined;
  /** Gets the package decrypted. */
  extract: Consumer<void>;
  /** Hears how many bytes have come so far. */
  onBytes(bytes: number): void;
  /** Hears that the last byte has come. */
  onEnd(): void;
}

/** Failures that end the download at once: no verdict could explain them, or the caller has forbidden reading on. */
const URGENT: readonly ZipErrorCode[] = ['ABORTED', 'CONSUMER_FAILED', 'WORKER_FAILED', 'DISK_FULL', 'LIMIT_EXCEEDED'];
/** The download has its own buffer, so this one only keeps the extractor supplied. */
const DECRYPTED_BUFFER_BYTES = 1024 * 1024;
const ZIP_START = 0x50;

/** Resolves to the digest of the source, once it has passed every check and `extract` has ended. Its chunks must stay valid. */
export async function inOnePass(
  source: AsyncIterable<Uint8Array>,
  pass: Pass,
  settings: InstallSettings,
): Promise<string> {
  const { signature, extract } = pass;
  const { trust, decrypt, options } = settings;
  let start = '';
  const verify: Consumer<string> = async (chunks) => {
    const digest = checkDigest(trust.integrity);
    for await (const chunk of chunks) {
      if (start.length < TELLING_BYTES)
        start += String.fromCharCode(...chunk.subarray(0, TELLING_BYTES - start.length));
      digest.update(chunk);
      signature?.update(chunk);
    }
    pass.onEnd();
    const found = digest.finish();
    signature?.finish();
    return found;
  };
  const work = decrypt ? decrypting(decrypt, extract, trust.openManifest === undefined) : extract;
  try {
    return await withVerdict(source, verify, work, trust.integrity !== undefined || signature !== undefined, {
      bufferBytes: settings.bufferBytes,
      chunksStayValid: true,
      signal: options.signal,
      onProgress: ({ bytes }) => pass.onBytes(bytes),
    });
  } catch (error) {
    throw explainUnreadable(error as ZipError, start, settings);
  }
}

/** If `verdictFirst`, a failure of `work` waits while `verify` reads on, and counts only if that has no objection. */
async function withVerdict<Verdict>(
  source: AsyncIterable<Uint8Array>,
  verify: Consumer<Verdict>,
  work: Consumer<void>,
  verdictFirst: boolean,
  { chunksStayValid, ...options }: FanOutOptions & { chunksStayValid?: boolean },
): Promise<Verdict> {
  const holding: Consumer<ZipError | undefined> = async (chunks) => {
    try {
      await work(chunks);
      return undefined;
    } catch (error) {
      if (verdictFirst && error instanceof ZipError && !URGENT.includes(error.code)) return error;
      throw error;
    }
  };
  const [verdict, failure] = await fanOut(source, [verify, holding], options, chunksStayValid);
  if (failure) throw failure;
  return verdict;
}

/** A cipher has a verdict too: its tag or padding, which comes last. */
function decrypting(decrypt: ByteTransform, extract: Consumer<void>, verdictFirst: boolean): Consumer<void> {
  return async (encrypted) => {
    let firstByte: number | undefined;
    const readToEnd: Consumer<void> = async (chunks) => {
      for await (const chunk of chunks) firstByte ??= chunk[0];
    };
    const explained: Consumer<void> = (chunks) =>
      extract(chunks).catch((cause: ZipError) => {
        if (!UNREADABLE.includes(cause.code) || (firstByte === ZIP_START && cause.code !== 'NOT_A_ZIP')) throw cause;
        const message = 'The package does not decrypt to a ZIP archive. Check the cipher, the key and the IV';
        throw new ZipError('DECRYPTION_FAILED', message, { cause });
      });
    await withVerdict(decrypt(encrypted), readToEnd, explained, verdictFirst, { bufferBytes: DECRYPTED_BUFFER_BYTES });
  };
}
