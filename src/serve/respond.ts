// The course of every response, whatever it holds and whichever server API carries it.

import { writeError, ZipError } from '../engine/base/errors.js';
import type { WritableChannel } from '../engine/io/channel.js';
import type { Lane } from '../engine/pool/lane.js';
import type { RequestFacts } from './conditions.js';

export interface Head {
  status: number;
  headers: Record<string, string>;
}

export interface Plan extends Head {
  send?(body: WritableChannel): Promise<void>;
}

/** Looks up a header that the caller has set on the response already. */
export type PresetHeaders = (name: string) => string | undefined;

/** What a response holds: an archive, or one entry. */
export interface Responder {
  /** It stops when the response ends, in whatever way. */
  readonly lane: Lane;
  plan(preset: PresetHeaders): Promise<Plan>;
  /** Frees the sources. It runs last, also if `plan` failed or is still under way. */
  release?(reason: ZipError): Promise<void>;
}

/** A server API. Nothing is sent before `begin`, so until then the caller can still answer an error as it likes. */
export interface Transport {
  preset: PresetHeaders;
  /** Sends the head, and gives the channel for the body if there is one. */
  begin(head: Head, hasBody: boolean): WritableChannel;
}

/**
 * The head waits for the first bytes, so that a source that cannot be opened still gets an error status. It waits no
 * longer than this, so that the client does not take a slow source for a dead server.
 */
const HEAD_WAIT_MS = 1000;

/** Resolves once the body is whole. After a failure, a body that has begun is broken off, and every source is freed. */
export async function respond(responder: Responder, request: RequestFacts, transport: Transport): Promise<void> {
  const { lane } = responder;
  const fail = (cause: unknown): ZipError => lane.fail(writeError(cause, 'the response'));
  let channel: WritableChannel | undefined;
  let headTimer: ReturnType<typeof setTimeout> | undefined;
  try {
    const plan = await lane.guard(responder.plan(transport.preset));
    const send = request.method === 'HEAD' ? undefined : plan.send;
    const begin = async (): Promise<WritableChannel> => {
      if (lane.failure) throw lane.failure;
      channel ??= transport.begin(plan, send !== undefined);
      return channel;
    };
    if (send) {
      headTimer = setTimeout(() => begin().catch(fail), HEAD_WAIT_MS);
      await lane.guard(send({ write: async (bytes) => (await begin()).write(bytes) }));
    }
    await lane.guard(begin().then((begun) => begun.close?.()));
  } catch (cause) {
    const error = fail(cause);
    await channel?.abort?.(error);
    throw error;
  } finally {
    clearTimeout(headTimer);
    // A range may end before its sources do.
    const reason = lane.fail(new ZipError('ABORTED', 'The response is complete.'));
    await responder.release?.(reason);
    await lane.close();
  }
}
