// How the command's S3 client connects: directly, or through the proxy that the environment names, which the SDK ignores.
import type { S3Client } from '@aws-sdk/client-s3';
import { blameProxy, routeTo } from '../platform/node/proxy.js';
import type { Sdk } from '../s3/sdk.js';

type Handler = Pick<S3Client['config']['requestHandler'], 'handle'>;

interface SdkRequest {
  protocol: string;
  hostname: string;
  port?: number;
  path: string;
  headers: Record<string, string>;
}

/** These also cover the SDK's own requests, such as those for credentials. One that times out is tried again. */
const TIMEOUTS = { connectionTimeout: 30_000, socketTimeout: 60_000 };
/** More than the SDK's 50, for a high `--prefetch` and for the copies that join an archive's pieces. */
const CONNECTIONS = { keepAlive: true, maxSockets: 256 };

/** Chooses the route for each host, since `NO_PROXY` may name some buckets and not others. */
export function routingHandler(sdk: Sdk): Handler {
  const handlers = new Map<string, Promise<Handler>>();
  return {
    async handle(request: SdkRequest, options) {
      const origin = `${request.protocol}//${request.hostname}${request.port ? `:${request.port}` : ''}`;
      const handler = handlers.get(origin) ?? handlerFor(new URL(origin), sdk);
      handlers.set(origin, handler);
      return (await handler).handle(request, options);
    },
  };
}

async function handlerFor(url: URL, { S3Client }: Sdk): Promise<Handler> {
  const { options, proxy } = await routeTo(url, {}, new AbortController().signal);
  const httpsAgent = Object.assign(options.agent ?? {}, CONNECTIONS);
  // The SDK's package gives its handler only as a part of a client.
  const { config } = new S3Client({ requestHandler: { ...TIMEOUTS, httpAgent: CONNECTIONS, httpsAgent } });
  const handler = config.requestHandler;
  if (!proxy) return handler;
  const forwarded = (request: SdkRequest): SdkRequest => ({
    ...request,
    protocol: proxy.protocol,
    hostname: proxy.hostname,
    port: Number(proxy.port) || undefined,
    path: url.origin + request.path,
    headers: { ...(options.headers as SdkRequest['headers']), ...request.headers },
  });
  return {
    async handle(request: SdkRequest, how) {
      const reply = await handler
        .handle(options.agent ? request : forwarded(request), how)
        .catch((error) => Promise.reject(blameProxy(error, proxy)));
      if (reply.response.statusCode !== 407) return reply;
      reply.response.body.destroy();
      throw new Error(`the proxy ${proxy.host} wants a user and password, or other ones (status 407)`);
    },
  };
}
