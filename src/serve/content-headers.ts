// The headers that say what a body is: its type and its name.
import { checkText, invalidArgument } from '../engine/base/arguments.js';

export function checkContentType(given: string): string {
  if (/^[ -~]+$/.test(checkText('contentType', given))) return given;
  throw invalidArgument('contentType', 'a media type', given);
}

/** Names the body (RFC 6266), whatever the name holds. Browsers save an attachment, and show what is inline. */
export function contentDisposition(filename: string, kind: 'attachment' | 'inline' = 'attachment'): string {
  // A path would be ignored or obeyed, depending on the client. Direction marks can disguise an extension.
  const name = filename.replace(/[/\\\p{Cc}\p{Bidi_Control}\p{Surrogate}]/gu, '_');
  // Some clients decode % in the plain form, and few undo an escaped quote.
  const plain = name.replace(/[^ -~]|["%]/gu, '_');
  if (plain === name) return `${kind}; filename="${plain}"`;
  const encoded = encodeURIComponent(name).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  return `${kind}; filename="${plain}"; filename*=UTF-8''${encoded}`;
}
