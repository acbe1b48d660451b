// An archive as the answer to a request, whichever server API will carry it.

import { InputQueue } from '../create/input-queue.js';
import type { InputOptions, ZipInputs } from '../create/input-types.js';
import { NewArchive, watchStreams } from '../create/new-archive.js';
import { ONLY_FOR_ZIP } from '../create/options.js';
import type { BaseOptions } from '../edit/edit.js';
import { checkText, invalidArgument, refuseOptions } from '../engine/base/arguments.js';
import { writeError, ZipError } from '../engine/base/errors.js';
import { DOS_EPOCH } from '../engine/format/times.js';
import type { WritableChannel } from '../engine/io/channel.js';
import type { Lane } from '../engine/pool/lane.js';
import { isPredictable } from '../engine/write/headers-only.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { ArchiveOptions } from '../engine/write/options.js';
import type { Settings } from '../engine/write/settings.js';
import { openLane, type WorkOptions } from '../platform/threads.js';
import type { SkippedItem } from '../platform/types.js';
import { answerFor, type BodyFacts, type ByteRange, type RequestFacts, type Validators } from './conditions.js';
import { contentDisposition } from './content-disposition.js';
import { StoredArchive } from './stored-archive.js';

/** Options of `sendZip`. With `method: 'store'` and content of known sizes, the download has a length and can resume. */
export interface SendZipOptions extends Omit<ArchiveOptions, 'split'>, InputOptions, BaseOptions, WorkOptions {
  /** The name to save the download under. Default: `archive.zip`. */
  filename?: string;
  /** For a format that is built on ZIP, such as `application/epub+zip`. Default: `application/zip`. */
  contentType?: string;
  /**
   * Your own ETag, such as the revision of an export, to send and to compare with conditional requests. It must change
   * whenever any byte of the archive would. Quotes are added if it has none.
   */
  etag?: string;
}

export interface Head {
  status: number;
  headers: Record<string, string>;
}

/** A server API. Nothing is sent before `begin`, so until then the caller can still answer an error as it likes. */
export interface Transport {
  /** Those that the caller has set on the response already. */
  validators?: Validators;
  /** Sends the head, and gives the channel for the body if there is one. */
  begin(head: Head, hasBody: boolean): WritableChannel;
}

interface Plan extends Head {
  send?(body: WritableChannel): Promise<void>;
}

interface Body extends BodyFacts {
  send(target: WritableChannel, range: ByteRange): Promise<void>;
}

/**
 * The head waits for the first bytes, so that a source that cannot be opened still gets an error status. It waits no
 * longer than this, so that the client does not take a slow source for a dead server.
 */
const HEAD_WAIT_MS = 1000;

export class ResponseWriter {
  readonly lane: Lane;
  /** What a walk met and left out. */
  skipped: SkippedItem[] = [];
  readonly #queue: InputQueue;
  readonly #request: RequestFacts;
  readonly #options: SendZipOptions;
  #archive: NewArchive | undefined;

  constructor(inputs: ZipInputs, request: RequestFacts, options: SendZipOptions) {
    this.#request = request;
    this.#queue = new InputQueue(inputs);
    try {
      this.lane = openLane(options);
      this.#options = watchStreams(options, this.lane);
    } catch (error) {
      this.#queue.release(error);
      throw error;
    }
  }

  /** Resolves once the body is whole. After a failure, a body that has begun is broken off, and every source is freed. */
  async run(transport: Transport): Promise<void> {
    const { lane } = this;
    let channel: WritableChannel | undefined;
    let headTimer: ReturnType<typeof setTimeout> | undefined;
    try {
      const plan = await lane.guard(this.#plan(transport.validators ?? {}));
      const send = this.#request.method === 'HEAD' ? undefined : plan.send;
      const begin = async (): Promise<WritableChannel> => {
        if (lane.failure) throw lane.failure;
        channel ??= transport.begin(plan, send !== undefined);
        return channel;
      };
      if (send) {
        headTimer = setTimeout(() => begin().catch((error) => lane.fail(responseError(error))), HEAD_WAIT_MS);
        await lane.guard(send({ write: async (bytes) => (await begin()).write(bytes) }));
      }
      await lane.guard(begin().then((begun) => begun.close?.()));
    } catch (cause) {
      const error = lane.fail(responseError(cause));
      await channel?.abort?.(error);
      throw error;
    } finally {
      clearTimeout(headTimer);
      // A range may end before the archive does.
      this.#queue.release(lane.fail(new ZipError('ABORTED', 'The response is complete.')));
      await this.#archive?.close();
      await lane.close();
    }
  }

  async #plan(preset: Validators): Promise<Plan> {
    const options = this.#options;
    const refused = [...ONLY_FOR_ZIP, 'split', 'preamble'];
    refuseOptions(options, refused, 'a download', 'write the archive with zip(), and serve that file');
    const { contentType = 'application/zip' } = options;
    if (!/^[ -~]+$/.test(checkText('contentType', contentType)))
      throw invalidArgument('contentType', 'a media type', contentType);
    const about = {
      'content-type': contentType,
      'content-disposition': contentDisposition(checkText('filename', options.filename) || 'archive.zip'),
    };
    const chosen = entityTag(options.etag);
    const body = await this.#prepareBody();
    // Ours follows every byte where it is strong, so a tag that some middleware has set does not displace it then.
    const own = chosen ?? (body.etag && !body.mayChangeUnseen ? undefined : preset.etag);
    const { status, headers, range } = answerFor(this.#request, {
      length: body.length,
      etag: own ?? body.etag,
      lastModified: preset.lastModified,
      mayChangeUnseen: own === undefined && body.mayChangeUnseen,
    });
    if (!range) return { status, headers };
    return { status, headers: { ...about, ...headers }, send: (target) => body.send(target, range) };
  }

  async #prepareBody(): Promise<Body> {
    const options = this.#options;
    const archive = await NewArchive.prepare(options, this.lane);
    const { settings } = archive;
    this.#archive = archive;
    // The response may have ended while a base archive was being opened.
    if (this.lane.failure) await archive.close();
    this.skipped = archive.inputs.skipped;
    const groups = await archive.entriesOf(this.#queue);
    const taken: NewEntry[] = [];
    const isStored = (options.method === 'store' || options.level === 0) && options.base === undefined;
    if (isStored && (await gatherPredictable(groups, taken, settings, this.lane))) {
      // Every server must give the same bytes at any time, so neither the clock nor the zone may show.
      const defaultTime = options.reproducible ? settings.defaultTime : DOS_EPOCH;
      return StoredArchive.plan(taken, archive.withSettings({ defaultTime, timeZone: options.timeZone ?? 'utc' }));
    }
    return {
      send: async (target) => {
        const writer = archive.writerFor(target);
        await archive.addPreamble(writer);
        writer.hurry();
        await writer.add(taken.splice(0));
        await archive.addAll(writer, groups, !this.#queue.listed);
        await writer.finish();
      },
    };
  }
}

function entityTag(given: string | undefined): string | undefined {
  if (given === undefined || /^(W\/)?"[!#-~]*"$/.test(checkText('etag', given))) return given;
  if (/^[!#-~]+$/.test(given)) return `"${given}"`;
  throw invalidArgument('etag', 'visible ASCII characters, with quotes only around them', given);
}

function responseError(cause: unknown): ZipError {
  return writeError(cause, 'the response');
}

/** Takes entries until one of unknown length comes, or all are taken. */
async function gatherPredictable(
  groups: AsyncIterator<NewEntry[]>,
  entries: NewEntry[],
  settings: Settings,
  lane: Lane,
): Promise<boolean> {
  for (let next = await groups.next(); !next.done; next = await groups.next()) {
    entries.push(...next.value);
    if (!next.value.every((entry) => isPredictable(entry, settings))) return false;
    await lane.yieldIfDue();
  }
  return true;
}
