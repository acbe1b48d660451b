// Undoes the Content-Encoding of a server that compresses although it was asked not to.

import { pipeline, type Transform } from 'node:stream';
import * as zlib from 'node:zlib';
import { type OpenSource, openSource } from '../../engine/io/source.js';
import { ignore } from '../../engine/io/waiting.js';

function decoderFor(encoding: string): Transform | undefined {
  const options = { chunkSize: 128 * 1024 };
  if (['gzip', 'x-gzip', 'deflate'].includes(encoding)) return zlib.createUnzip(options);
  return encoding === 'br' ? zlib.createBrotliDecompress(options) : undefined;
}

export function decodeContent(
  chunks: AsyncIterable<Uint8Array>,
  encoding: string,
  signal: AbortSignal,
): OpenSource | undefined {
  const decoder = decoderFor(encoding);
  // The pipeline hands a failure of the download on to the decoder, where reading finds it.
  return decoder && openSource(pipeline(chunks, decoder, ignore), signal);
}
