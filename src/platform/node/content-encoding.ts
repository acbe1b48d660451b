import { pipeline, type Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import { asZipError, quote } from '../../engine/base/errors.js';
import { openSource } from '../../engine/io/source.js';
import { ignore } from '../../engine/io/waiting.js';
import type { Remote } from '../../http/remote.js';

function decoderFor(encoding: string): Transform | undefined {
  const options = { chunkSize: 128 * 1024 };
  if (['gzip', 'x-gzip', 'deflate'].includes(encoding)) return zlib.createUnzip(options);
  return encoding === 'br' ? zlib.createBrotliDecompress(options) : undefined;
}

/** Undoes the Content-Encoding of a server that compresses although it was asked not to. */
export async function* decodeContent(
  chunks: AsyncIterable<Uint8Array>,
  encoding: string,
  remote: Remote,
  signal: AbortSignal,
): AsyncGenerator<Uint8Array> {
  const decoder = decoderFor(encoding);
  if (!decoder) throw remote.misbehaved(`used the Content-Encoding ${quote(encoding)}; gzip, deflate and br are read`);
  try {
    // The pipeline hands a failure of the download on to the decoder, where reading finds it.
    yield* openSource(pipeline(chunks, decoder, ignore), signal);
  } catch (error) {
    throw asZipError(error, 'CORRUPT_DATA', `The ${quote(encoding)} encoding of ${remote.name} is damaged`);
  }
}
