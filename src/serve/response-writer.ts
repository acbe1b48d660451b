// An archive as the answer to a request, whichever server API will carry it.

import { InputQueue } from '../create/input-queue.js';
import type { InputOptions, ZipInputs } from '../create/input-types.js';
import { NewArchive, watchStreams } from '../create/new-archive.js';
import { ONLY_FOR_ZIP } from '../create/options.js';
import type { BaseOptions } from '../edit/edit.js';
import { checkText, refuseOptions } from '../engine/base/arguments.js';
import { copyOptions } from '../engine/base/copy-options.js';
import type { ZipError } from '../engine/base/errors.js';
import { FIXED_TIME } from '../engine/format/times.js';
import type { WritableChannel } from '../engine/io/channel.js';
import type { Lane } from '../engine/pool/lane.js';
import { isPredictable } from '../engine/write/headers-only.js';
import type { NewEntry } from '../engine/write/new-entry.js';
import type { ArchiveOptions } from '../engine/write/options.js';
import type { Settings } from '../engine/write/settings.js';
import { openLane, type WorkOptions } from '../platform/threads.js';
import type { SkippedItem } from '../platform/types.js';
import { answerFor, type BodyFacts, type ByteRange, entityTag, type RequestFacts } from './conditions.js';
import { checkContentType, contentDisposition } from './content-headers.js';
import type { Plan, PresetHeaders, Responder } from './respond.js';
import { StoredArchive } from './stored-archive.js';

/** Options of `sendZip`. With `method: 'store'` and content of known sizes, the download has a length and can resume. */
export interface SendZipOptions
  extends Omit<ArchiveOptions, 'split'>,
    InputOptions,
    Omit<BaseOptions, 'duplicates'>,
    WorkOptions {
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

interface Body extends BodyFacts {
  send(target: WritableChannel, range: ByteRange): Promise<void>;
}

export class ResponseWriter implements Responder {
  readonly lane: Lane;
  /** What a walk met and left out. */
  skipped: SkippedItem[] = [];
  readonly #queue: InputQueue;
  readonly #request: RequestFacts;
  readonly #options: SendZipOptions;
  #archive: NewArchive | undefined;

  constructor(inputs: ZipInputs, request: RequestFacts, given: SendZipOptions) {
    const options = copyOptions(given);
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

  async release(reason: ZipError): Promise<void> {
    this.#queue.release(reason);
    await this.#archive?.close();
  }

  async plan(preset: PresetHeaders): Promise<Plan> {
    const options = this.#options;
    const refused = [...ONLY_FOR_ZIP, 'split', 'preamble'];
    refuseOptions(options, refused, 'a download', 'write the archive with zip(), and serve that file');
    const { contentType = 'application/zip' } = options;
    const about = {
      'content-type': checkContentType(contentType),
      'content-disposition': contentDisposition(checkText('filename', options.filename) || 'archive.zip'),
    };
    const chosen = entityTag(options.etag);
    const body = await this.#prepareBody();
    // Ours follows every byte where it is strong, so a tag that some middleware has set does not displace it then.
    const own = chosen ?? (body.etag && !body.mayChangeUnseen ? undefined : preset('etag'));
    const { status, headers, range } = answerFor(this.#request, {
      length: body.length,
      etag: own ?? body.etag,
      lastModified: preset('last-modified'),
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
    const taken: NewEntry[] = [];
    const isStored = (options.method === 'store' || options.level === 0) && options.base === undefined;
    const groups = await archive.entriesOf(this.#queue, isStored);
    if (isStored && (await gatherPredictable(groups, taken, settings, this.lane))) {
      archive.inputs.checkIncludesMatched();
      // Every server must give the same bytes at any time, so neither the clock nor the zone may show.
      const defaultTime = options.reproducible ? settings.defaultTime : FIXED_TIME;
      return StoredArchive.plan(taken, archive.withSettings({ defaultTime, timeZone: options.timeZone ?? 'utc' }));
    }
    return {
      send: async (target) => {
        const writer = archive.writerFor(target);
        await archive.addPreamble(writer);
        writer.hurry();
        await writer.add(taken.splice(0));
        await archive.addAll(writer, groups);
        await writer.finish();
      },
    };
  }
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
