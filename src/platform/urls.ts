// URLs, and the secrets in them.
import { quote, ZipError } from '../engine/base/errors.js';

/** An http(s) URL, or undefined. The parser's own error is dropped, because it repeats the text with its secrets. */
export function tryHttpUrl(text: string | URL, base?: URL): URL | undefined {
  // Not URL.canParse, which Safari lacks before version 17.
  try {
    const url = new URL(text, base);
    return url.protocol === 'http:' || url.protocol === 'https:' ? url : undefined;
  } catch {
    return undefined;
  }
}

export function httpUrl(text: string | URL): URL {
  const url = tryHttpUrl(text);
  if (url) return url;
  throw new ZipError('INVALID_ARGUMENT', 'Expected a valid URL that starts with http:// or https://');
}

/** The URL quoted for a message, without its user name, password, query and fragment. */
export function describeUrl(url: string | URL): string {
  const { origin, pathname } = httpUrl(url);
  return quote(origin + pathname);
}

/** The value of an Authorization header for the user name and password in a URL, if it has any. */
export function basicAuthorization({ username, password }: URL): string | undefined {
  if (username === '' && password === '') return undefined;
  // Not decodeURIComponent, which throws on a password with a bare percent sign.
  const bytes = `${username}:${password}`.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return `Basic ${btoa(bytes)}`;
}

/** The URL as it goes on the wire. */
export function withoutUserInfo({ origin, pathname, search }: URL): URL {
  return new URL(origin + pathname + search);
}

export function isLoopback({ hostname }: URL): boolean {
  return /^((.+\.)?localhost\.?|127(\.\d+){3}|0\.0\.0\.0|\[::1\]|\[::ffff:7f[\da-f]{2}:[\da-f]+\])$/.test(hostname);
}
