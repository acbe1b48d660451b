import type { ZipInputs } from './input-types.js';
import { StreamOutlet } from './io/stream-outlet.js';
import { onAbort } from './io/waiting.js';
import { type SendZipOptions, ZipDownload } from './zip-download.js';

/** Options of `zipResponse`. */
export interface ZipResponseOptions extends SendZipOptions {
  /** The request being answered. Without it, HEAD and ranges are not seen. */
  request?: { method: string; headers: { get(name: string): string | null }; signal?: AbortSignal };
}

/**
 * An archive as a Fetch API response, for Next.js, Hono and the like. It resolves with the first byte, so an error
 * before that is the caller's to answer. A later one makes the body fail.
 */
export function zipResponse(inputs: ZipInputs, options: ZipResponseOptions = {}): Promise<Response> {
  return new Promise((resolve, reject) => {
    const { request } = options;
    const facts = {
      method: request?.method ?? 'GET',
      header: (name: string) => request?.headers.get(name) ?? undefined,
    };
    const download = new ZipDownload(inputs, facts, options);
    const { lane } = download;
    const stopListening = onAbort(request?.signal, (error) => lane.fail(error));
    const sending = download.run({
      begin({ status, headers }, hasBody) {
        const outlet = new StreamOutlet({ onCancel: (error) => lane.fail(error) });
        resolve(new Response(hasBody ? outlet.stream : null, { status, headers }));
        return outlet;
      },
    });
    // Once the response is out, an error travels through its body.
    sending.catch(reject).finally(stopListening);
  });
}
