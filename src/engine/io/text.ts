// Text in a named charset, read and written in pieces.

import { invalidArgument } from '../base/arguments.js';
import { concat, NO_BYTES, utf8 } from '../base/bytes.js';
import { quote, readError, writeError, ZipError } from '../base/errors.js';
import type { Charset } from '../format/charset.js';
import { closedError } from './checks.js';
import { type ByteSink, openSink, writeAll } from './sink.js';
import { type ByteSource, openSource } from './source.js';
import { ignore, Turns } from './waiting.js';
import { WholeCharacters } from './whole-characters.js';

/** Options of `readText` and `createTextWriter`. */
export interface TextOptions {
  /** The charset, such as `gbk`, `shift_jis`, `windows-1251` or `utf-16le`. Default: `utf-8`. */
  encoding?: string;
}

/** Writes text to a sink. Concurrent writes go in call order and never interleave. */
export interface TextWriter {
  /** Rejects with `NOT_ENCODABLE` if the charset lacks a character. Any failure aborts the sink. */
  write(text: string): Promise<void>;
  /** Waits for earlier writes, then closes the sink. It rejects if any write failed. */
  close(): Promise<void>;
  /** Ends the output as failed. */
  abort(reason?: unknown): Promise<void>;
}

type Decoder = ReturnType<Charset['decoder']>;
type Encoder = ReturnType<Charset['encoder']>;

const UTF_8 = /^utf[-_]?8$/i;
/** Only in these can U+FFFD be part of the text, rather than the decoder's mark for bytes that it cannot read. */
const COVERS_UNICODE = /^(utf|ucs|cesu|gb[-_]?18030)/i;
/**
 * In these, one byte can complete two UTF-16 units. iconv-lite makes room for one unit per byte of a chunk and drops the
 * rest, so it must never be given a chunk that starts with the second byte of a pair.
 */
const HAS_WIDE_PAIRS = /18030|chinese|big[-_]?5/i;

async function load(encoding: string): Promise<Charset> {
  return (await import('../format/charset.js')).loadCharset(encoding);
}

/**
 * The text of a source, in pieces that never split a character. A leading byte order mark is dropped. Bytes that are not
 * valid UTF-8, or not valid in a legacy charset, give `CORRUPT_DATA`. Leaving the loop releases the source.
 *
 * @example
 * ```js
 * import { readText } from 'zipflume/io';
 *
 * for await (const text of readText(Uint8Array.of(177, 177, 190, 169), { encoding: 'gbk' })) {
 *   console.log(text); // → 北京
 * }
 * ```
 */
export function readText(
  source: ByteSource,
  { encoding = 'utf-8', signal }: TextOptions & { signal?: AbortSignal } = {},
): AsyncIterable<string> {
  const chunks = openSource(source, signal);

  async function* decodeAll(): AsyncGenerator<string> {
    try {
      const decoder = await strictDecoder(encoding);
      const characters = new WholeCharacters();
      for await (const chunk of chunks) {
        const text = characters.take(decoder.write(chunk));
        if (text !== '') yield text;
      }
      const last = characters.flush() + decoder.end();
      if (last !== '') yield last;
    } catch (error) {
      throw readError(error, 'the source');
    } finally {
      await chunks.return();
    }
  }
  return decodeAll();
}

async function strictDecoder(encoding: string): Promise<Decoder> {
  const invalid = (cause?: unknown): ZipError =>
    new ZipError('CORRUPT_DATA', `The text is not valid ${quote(encoding)}. Name its real encoding`, { cause });
  if (UTF_8.test(encoding)) {
    const decoder = new TextDecoder('utf-8', { fatal: true });
    const decode = (bytes?: Uint8Array): string => {
      try {
        return decoder.decode(bytes, { stream: bytes !== undefined });
      } catch (error) {
        throw invalid(error);
      }
    };
    return { write: decode, end: decode };
  }
  const decoder = (await load(encoding)).decoder();
  const checked = (text: string): string => {
    if (text.includes('\ufffd') && !COVERS_UNICODE.test(encoding)) throw invalid();
    return text;
  };
  let held = NO_BYTES;
  return {
    write(chunk) {
      // Always a copy: some decoders hold on to a chunk, and the source may reuse its buffer.
      const bytes = concat([held, chunk]);
      const cut = HAS_WIDE_PAIRS.test(encoding) && endsInLeadByte(bytes) ? bytes.length - 1 : bytes.length;
      held = bytes.subarray(cut);
      return checked(decoder.write(bytes.subarray(0, cut)));
    },
    end: () => checked(decoder.write(held) + decoder.end()),
  };
}

/** In GB18030 and Big5 a high byte starts a pair, and a low byte always ends a pair or stands alone. */
function endsInLeadByte(bytes: Uint8Array): boolean {
  const highBytes = bytes.length - 1 - bytes.findLastIndex((byte) => byte <= 0x80);
  return highBytes % 2 === 1;
}

function utf8Encoder(): Encoder {
  const characters = new WholeCharacters();
  const encode = (text: string): Uint8Array => {
    if (/\p{Surrogate}/u.test(text)) throw new ZipError('NOT_ENCODABLE', 'The text holds half of a surrogate pair');
    return utf8(text);
  };
  return { write: (text) => encode(characters.take(text)), end: () => encode(characters.flush()) };
}

/**
 * Writes text to a sink in a named charset. A surrogate pair may be split between two writes.
 *
 * @example
 * ```js
 * import { createTextWriter, MemoryChannel } from 'zipflume/io';
 *
 * const memory = new MemoryChannel();
 * const writer = createTextWriter(memory, { encoding: 'gbk' });
 * await writer.write('北京');
 * await writer.close();
 * console.log(memory.bytes().join()); // → 177,177,190,169
 * ```
 */
export function createTextWriter(sink: ByteSink, { encoding = 'utf-8' }: TextOptions = {}): TextWriter {
  const channel = openSink(sink, { copy: false });
  const turns = new Turns();
  let encoder: Encoder | undefined;
  let failure: ZipError | undefined;
  let closing: Promise<void> | undefined;

  async function abort(reason: unknown = new ZipError('ABORTED', 'Writing was aborted')): Promise<void> {
    if (failure) return;
    failure = writeError(reason, 'the text');
    await channel.abort?.(reason);
  }

  const inTurn = (step: (encoder: Encoder) => Promise<void>): Promise<void> =>
    turns.take(async () => {
      try {
        encoder ??= UTF_8.test(encoding) ? utf8Encoder() : (await load(encoding)).encoder();
        if (!failure) return await step(encoder);
      } catch (error) {
        await abort(error).catch(ignore);
      }
      throw failure;
    });

  return {
    async write(text) {
      if (typeof text !== 'string') throw invalidArgument('The text', 'a string', text);
      if (closing) throw closedError('text writer');
      await inTurn((encoder) => writeAll(channel, encoder.write(text)));
    },
    close() {
      closing ??= inTurn(async (encoder) => {
        await writeAll(channel, encoder.end());
        await channel.close?.();
      });
      return closing;
    },
    abort,
  };
}
