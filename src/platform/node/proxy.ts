// Chooses the proxy for a request from the environment, and says how Node's client reaches it.

import type { RequestOptions } from 'node:https';
import { ZipError } from '../../engine/base/errors.js';
import { basicAuthorization, isLoopback, tryHttpUrl, withoutUserInfo } from '../urls.js';

/** The proxy that the environment names for a URL, if any. */
export async function proxyFor(url: URL): Promise<URL | undefined> {
  if (isLoopback(url)) return undefined;
  const settings = Object.keys(process.env).filter((name) => /^(https?|all)_proxy$/i.test(name));
  if (settings.length === 0) return undefined;
  const { getProxyForUrl } = await import('proxy-from-env');
  const found = getProxyForUrl(url.href);
  if (found === '') return undefined;
  // The library gives a bare "host:port" the scheme of the target. To curl, and so to users, it means plain HTTP.
  const schemeWasGiven = settings.some((name) => process.env[name] === found);
  const proxy = tryHttpUrl(schemeWasGiven ? found : found.replace(/^https:/, 'http:'));
  if (proxy) return proxy;
  const advice = 'Correct HTTPS_PROXY, HTTP_PROXY or ALL_PROXY, or list the host in NO_PROXY';
  throw new ZipError('INVALID_ARGUMENT', `The proxy in the environment is not an http:// or https:// URL. ${advice}`);
}

/** Where to connect, and with which options, to get `url`. */
export async function routeTo(
  url: URL,
  headers: Record<string, string>,
  signal: AbortSignal,
): Promise<[URL, RequestOptions]> {
  const proxy = await proxyFor(url);
  if (!proxy) return [url, { headers }];
  const authorization = basicAuthorization(proxy);
  const proxyHeaders = authorization ? { 'proxy-authorization': authorization } : {};
  const address = withoutUserInfo(proxy);
  if (url.protocol === 'http:') {
    // Proxies commonly refuse a tunnel to port 80, so plain requests name the whole URL instead.
    const servername = /^[\d.]+$|^\[/.test(proxy.hostname) ? '' : proxy.hostname;
    return [address, { path: url.href, servername, headers: { host: url.host, ...headers, ...proxyHeaders } }];
  }
  const { HttpsProxyAgent } = await import('https-proxy-agent');
  return [url, { headers, agent: new HttpsProxyAgent(address, { headers: proxyHeaders, signal }) }];
}
