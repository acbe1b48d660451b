// One entry as the answer to a request, whichever server API will carry it.

import { checkOptions, checkText, invalidArgument } from '../engine/base/arguments.js';
import { copyOf } from '../engine/base/bytes.js';
import { entryError, ZipError } from '../engine/base/errors.js';
import { AES_MAC_BYTES } from '../engine/codec/aes.js';
import type { WritableChannel } from '../engine/io/channel.js';
import { writeAll } from '../engine/io/sink.js';
import type { Lane } from '../engine/pool/lane.js';
import { contentOfPart, type Entry, type ListedEntry } from '../engine/read/entry.js';
import { codingOf } from '../engine/read/entry-coding.js';
import type { ByteRange } from '../engine/read/entry-part.js';
import type { ZipEntry } from '../engine/read/entry-types.js';
import { openLane } from '../platform/threads.js';
import { answerFor, entityTag, type RequestFacts } from './conditions.js';
import { checkContentType, contentDisposition } from './content-headers.js';
import { acceptsGzip, gzipForm, gzipLength, hasGzipForm } from './gzip.js';
import type { Plan, PresetHeaders, Responder } from './respond.js';

/** Options of `sendEntry`. */
export interface SendEntryOptions {
  /** Default: the type that goes with the extension of the entry's name, or else `application/octet-stream`. */
  contentType?: string;
  /** Makes browsers save the entry under this name. Without it they show what they can. */
  filename?: string;
  /**
   * Keeps a page, SVG or XML file in the archive from running scripts and from acting for your origin. Turn it off only
   * for an archive that you trust, such as your own site. Default: true.
   */
  sandbox?: boolean;
  /** Your own ETag, in place of one that follows the content. Quotes are added if it has none. */
  etag?: string;
  /** Breaks off the response, which then fails with `ABORTED`. */
  signal?: AbortSignal;
}

/** A browser shows these in a player, which runs nothing of theirs, and which cannot load them inside a sandbox. */
const PLAYED_TYPES = /^(audio|video)\/[\w.-]+( *; *[\w-]+=([\w.-]+|"[\w., -]*"))*$/i;

export class EntryResponder implements Responder {
  readonly lane: Lane;
  readonly #entry: ListedEntry;
  readonly #request: RequestFacts;
  readonly #options: SendEntryOptions;

  constructor(entry: ZipEntry | undefined, request: RequestFacts, options: SendEntryOptions) {
    this.#options = checkOptions(options);
    this.#entry = checkEntry(entry);
    this.#request = request;
    this.lane = openLane({ signal: this.#options.signal });
  }

  async plan(preset: PresetHeaders): Promise<Plan> {
    const entry = this.#entry;
    const request = this.#request;
    // HEAD and 304 read nothing, and must not promise what GET would refuse.
    await entry.owner.context.lane.yieldIfDue();
    const { cipher } = codingOf(entry);
    entry.owner.context.enforce('maxSize', entry.size, entry.name);
    if (cipher) await entry.owner.context.password(entry.name);

    const about = await describe(entry, this.#options, preset);
    const etag = entityTag(this.#options.etag) ?? (await tagOf(entry));
    const varies = hasGzipForm(entry);
    const asGzip = varies && request.header('range') === undefined && acceptsGzip(request.header('accept-encoding'));
    const { status, headers, range } = answerFor(request, {
      length: asGzip ? gzipLength(entry) : entry.size,
      etag: asGzip ? etag.replace(/"$/, '-gzip"') : etag,
      lastModified: preset('last-modified'),
    });
    if (varies) headers.vary = listed(preset('vary'), 'Accept-Encoding');
    if (!range) return { status, headers };
    return {
      status,
      headers: { ...about, ...headers, ...(asGzip && { 'content-encoding': 'gzip' }) },
      send: (target) => sendAll(asGzip ? gzipForm(entry) : checkedBeforeEnd(entry, range), target, this.lane),
    };
  }
}

function checkEntry(given: ZipEntry | undefined): ListedEntry {
  if (given === undefined)
    throw new ZipError('ENTRY_NOT_FOUND', 'There is no entry to send: it is not in the archive.');
  if (!(given as Partial<Entry> | null)?.owner?.parts) throw invalidArgument('The entry', 'one of a ZipReader', given);
  if (given.type === 'directory') throw entryError('ENTRY_NOT_FOUND', given.name, 'is a folder, which has no content.');
  return given as ListedEntry;
}

/** The headers that say what the body is, and what a browser may do with it. */
async function describe(
  { name }: Entry,
  { contentType, filename, sandbox = true }: SendEntryOptions,
  preset: PresetHeaders,
): Promise<Record<string, string>> {
  if (typeof sandbox !== 'boolean') throw invalidArgument('sandbox', 'true or false', sandbox);
  const ownName = name.slice(name.lastIndexOf('/') + 1);
  const type = contentType === undefined ? await typeOfName(ownName) : checkContentType(contentType);
  const policy = listed(preset('content-security-policy'), 'sandbox');
  return {
    'content-type': type,
    'content-disposition': checkText('filename', filename)
      ? contentDisposition(filename as string)
      : contentDisposition(ownName, 'inline'),
    'x-content-type-options': 'nosniff',
    ...(sandbox && !PLAYED_TYPES.test(type) && { 'content-security-policy': policy }),
  };
}

async function typeOfName(name: string): Promise<string> {
  const { lookup } = await import('mrmime');
  const found = name.includes('.') ? lookup(name) : undefined;
  const type = typeof found === 'string' ? found : 'application/octet-stream';
  // Pages, XML and style sheets can declare their own encoding, which a header would overrule.
  return /^text\/(?!html|xml|css)/.test(type) ? `${type}; charset=utf-8` : type;
}

/** Adds to a header that is a list, so that what the caller has set still counts. */
function listed(earlier: string | undefined, value: string): string {
  return earlier ? `${earlier}, ${value}` : value;
}

/** No time is in it, so every server gives the same tag, also from an archive that was made anew. */
async function tagOf(entry: ListedEntry): Promise<string> {
  const { size, compressedSize, crc32, aes, owner } = entry;
  const codeStart = Math.max(compressedSize - AES_MAC_BYTES, 0);
  // Most AES entries state no CRC, and end with an authentication code.
  const code =
    aes?.hasCrc === false ? await owner.parts?.data(entry, { start: codeStart, end: compressedSize }) : undefined;
  const checksum = code ? Array.from(code, (byte) => byte.toString(16).padStart(2, '0')).join('') : crc32.toString(16);
  return `"${checksum}-${size.toString(16)}-${compressedSize.toString(16)}"`;
}

/** A client takes a body for sound once it has the stated length, so the last bytes wait for the entry's checks. */
async function* checkedBeforeEnd(entry: ListedEntry, { start, end }: ByteRange): AsyncGenerator<Uint8Array> {
  const { size } = entry;
  let left = end - start;
  let last: Uint8Array | undefined;
  const part = start > 0 || end < size ? { start, end: end < size ? end : Infinity } : undefined;
  for await (const piece of contentOfPart(entry, part)) {
    left -= piece.length;
    if (left < 0) {
      const problem = `has more than the ${size} bytes that it states, as its size has wrapped at 4 GiB. It cannot be served.`;
      throw entryError('SIZE_MISMATCH', entry.name, problem);
    }
    if (left > 0 || piece.length === 0) yield piece;
    else last = piece;
  }
  if (last) yield last;
}

async function sendAll(pieces: AsyncIterable<Uint8Array>, target: WritableChannel, lane: Lane): Promise<void> {
  for await (const piece of pieces) {
    if (lane.failure) throw lane.failure;
    // Whoever reads the body may keep or change its pieces, and a view may be of a block that other reads share.
    await writeAll(target, piece.length === piece.buffer.byteLength ? piece : copyOf(piece));
  }
}
