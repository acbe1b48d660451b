// Chooses the proxy for a request from the environment, by curl's rules, and says how Node's client reaches it.

import type { RequestOptions } from 'node:https';
import { BlockList, isIP } from 'node:net';
import { systemCode, ZipError } from '../../engine/base/errors.js';
import { basicAuthorization, isLoopback, tryHttpUrl, withoutUserInfo } from '../urls.js';

/** The proxy that these environment variables name for a URL, if any. */
export function proxyFor(url: URL, variables: Record<string, string | undefined> = process.env): URL | undefined {
  const setting = (name: string): string => (variables[name] || variables[name.toUpperCase()] || '').trim();
  const found = setting(`${url.protocol.slice(0, -1)}_proxy`) || setting('all_proxy');
  const exceptions = setting('no_proxy')
    .toLowerCase()
    .split(/[,\s]+/);
  if (found === '' || isLoopback(url) || exceptions.some((exception) => covers(exception, url))) return undefined;
  const proxy = tryHttpUrl(found.includes('://') ? found : `http://${found}`);
  if (proxy) return proxy;
  const advice = 'Correct HTTPS_PROXY, HTTP_PROXY or ALL_PROXY, or list the host in NO_PROXY';
  throw new ZipError('INVALID_ARGUMENT', `The proxy in the environment is not an http:// or https:// URL. ${advice}`);
}

/** An item of NO_PROXY is a domain with its subdomains, an address, a network or `*` and an ending; with a port or not. */
function covers(exception: string, url: URL): boolean {
  const [, name = exception, port] = isIP(exception.split('/')[0] ?? '') ? [] : (/^(.+):(\d+)$/.exec(exception) ?? []);
  if (port && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
  const bare = (text: string): string => text.replace(/^[.[]|[.\]]$/g, '');
  const [host, pattern] = [bare(url.hostname), bare(name)];
  if (pattern.startsWith('*')) return host.endsWith(pattern.slice(1));
  if (isIP(host) && !name.startsWith('.')) return isInNetwork(host, pattern);
  return pattern !== '' && (host === pattern || host.endsWith(`.${pattern}`));
}

function isInNetwork(address: string, network: string): boolean {
  const [type, allBits] = isIP(address) === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const);
  const [base = '', bits = String(allBits)] = network.split('/');
  if (isIP(base) !== isIP(address) || !/^\d+$/.test(bits) || Number(bits) > allBits) return false;
  const list = new BlockList();
  list.addSubnet(base, Number(bits), type);
  return list.check(address, type);
}

/** Where to connect, and with which options, to get `url`. */
export async function routeTo(
  url: URL,
  headers: Record<string, string>,
  signal: AbortSignal,
): Promise<{ address: URL; options: RequestOptions; proxy?: URL }> {
  const named = proxyFor(url);
  if (!named) return { address: url, options: { headers } };
  const authorization = basicAuthorization(named);
  const proxyHeaders = authorization ? { 'proxy-authorization': authorization } : {};
  const proxy = withoutUserInfo(named);
  if (url.protocol === 'http:') {
    // Proxies commonly refuse a tunnel to port 80, so plain requests name the whole URL instead.
    const servername = /^[\d.]+$|^\[/.test(proxy.hostname) ? '' : proxy.hostname;
    const options = { path: url.href, servername, headers: { host: url.host, ...headers, ...proxyHeaders } };
    return { address: proxy, options, proxy };
  }
  const { HttpsProxyAgent } = await import('https-proxy-agent');
  const agent = new HttpsProxyAgent(proxy, { headers: proxyHeaders, signal });
  return { address: url, options: { headers, agent }, proxy };
}

/** Only the proxy is looked up and connected to, so a failure of either step is about it and not about the server. */
export function blameProxy(error: NodeJS.ErrnoException, proxy: URL): Error {
  const code = systemCode(error);
  if (!['connect', 'getaddrinfo'].includes(error.syscall ?? '') && !(error instanceof AggregateError)) return error;
  return Object.assign(new Error(`the proxy ${proxy.host} cannot be reached (${code})`), { code });
}
