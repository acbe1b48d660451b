// An archive as the answer to a request, whichever server API will carry it.
import { checkText } from './format/arguments.js';
import { writeError, ZipError } from './format/errors.js';
import { DOS_EPOCH } from './format/times.js';
import { answerFor, type RequestFacts } from './http/conditions.js';
import { contentDisposition } from './http/content-disposition.js';
import { InputQueue } from './input-queue.js';
import { InputReader } from './input-reader.js';
import type { InputOptions, ZipInputs } from './input-types.js';
import type { WritableChannel } from './io/channel.js';
import type { Lane } from './pool/lane.js';
import { StoredArchive } from './stored-archive.js';
import { openLane, type WorkOptions } from './threads.js';
import { ArchiveWriter } from './write/archive-writer.js';
import type { NewEntry } from './write/new-entry.js';
import type { ArchiveOptions } from './write/options.js';
import type { Settings } from './write/settings.js';
import { isPredictable } from './write/stand-ins.js';
import { settingsFor } from './zip-session.js';

/** Options of `sendZip`. With `method: 'store'` and content of known sizes, the download has a length and can resume. */
export interface SendZipOptions extends Omit<ArchiveOptions, 'split'>, InputOptions, WorkOptions {
  /** The name to save the download under. Default: `archive.zip`. */
  filename?: string;
}

export interface Head {
  status: number;
  headers: Record<string, string>;
}

/** A server API. Nothing is sent before `begin`, so until then the caller can still answer an error as it likes. */
export interface Transport {
  /** Sends the head, and gives the channel for the body if there is one. */
  begin(head: Head, hasBody: boolean): WritableChannel;
}

type Plan = Head & { send?(body: WritableChannel): Promise<void> };

export class ZipDownload {
  readonly lane: Lane;
  private readonly queue: InputQueue;

  constructor(
    inputs: ZipInputs,
    private readonly request: RequestFacts,
    private readonly options: SendZipOptions,
  ) {
    this.lane = openLane(options);
    this.queue = new InputQueue(inputs);
  }

  /** Resolves once the body is whole. After a failure, a body that has begun is broken off, and every source is freed. */
  async run(transport: Transport): Promise<void> {
    const { lane } = this;
    let body: WritableChannel | undefined;
    try {
      const plan = await lane.guard(this.plan());
      const send = this.request.method === 'HEAD' ? undefined : plan.send;
      const write = (bytes: Uint8Array): Promise<number> => {
        if (lane.failure) return Promise.reject(lane.failure);
        body ??= transport.begin(plan, true);
        return body.write(bytes);
      };
      if (send) await lane.guard(send({ write }));
      body ??= transport.begin(plan, false);
      await lane.guard((async () => body?.close?.())());
    } catch (cause) {
      const error = lane.fail(writeError(cause, 'the response'));
      await body?.abort?.(error);
      throw error;
    } finally {
      // A range may end before the archive does.
      this.queue.release(lane.fail(new ZipError('ABORTED', 'The response is complete.')));
      await lane.close();
    }
  }

  private async plan(): Promise<Plan> {
    const { lane, queue, options } = this;
    const about = {
      'content-type': 'application/zip',
      'content-disposition': contentDisposition(checkText('filename', options.filename) || 'archive.zip'),
    };
    const settings = await settingsFor({ ...options, split: undefined });
    const inputs = await InputReader.create(options, lane, {});
    if (queue.listed) await inputs.precheck(queue.listed);
    const groups = inputs.read(queue);
    const first: NewEntry[] = [];
    if ((options.method === 'store' || options.level === 0) && (await gatherPredictable(groups, first, settings))) {
      // Every server must give the same bytes at any time, so neither the clock nor the zone may show.
      const defaultTime = options.reproducible ? settings.defaultTime : DOS_EPOCH;
      const archive = await StoredArchive.plan(
        first,
        { ...settings, defaultTime, timeZone: options.timeZone ?? 'utc' },
        lane,
      );
      const { status, headers, range } = answerFor(this.request, archive.length, archive.etag);
      return range
        ? { status, headers: { ...about, ...headers }, send: (body) => archive.send(body, range) }
        : { status, headers };
    }
    const send = async (body: WritableChannel): Promise<void> => {
      const writer = new ArchiveWriter(body, settings, lane);
      writer.hurry = true;
      await writer.add(first);
      for await (const entries of groups) await writer.add(entries);
      await writer.finish();
    };
    return { status: 200, headers: { ...about, 'accept-ranges': 'none' }, send };
  }
}

/** Takes entries until one of unknown length comes, or all are taken. */
async function gatherPredictable(
  groups: AsyncIterator<NewEntry[]>,
  entries: NewEntry[],
  settings: Settings,
): Promise<boolean> {
  for (let next = await groups.next(); !next.done; next = await groups.next()) {
    entries.push(...next.value);
    if (!next.value.every((entry) => isPredictable(entry, settings))) return false;
  }
  return true;
}
