// The header that names a download.

/** A header that makes browsers save the body under this name (RFC 6266), whatever the name holds. */
export function contentDisposition(filename: string): string {
  // A path would be ignored or obeyed, depending on the client. Direction marks can disguise an extension.
  const name = filename.replace(/[/\\\p{Cc}\p{Bidi_Control}\p{Surrogate}]/gu, '_');
  // Some clients decode % in the plain form, and few undo an escaped quote.
  const plain = name.replace(/[^ -~]|["%]/gu, '_');
  if (plain === name) return `attachment; filename="${plain}"`;
  const encoded = encodeURIComponent(name).replace(
    /['()*]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  return `attachment; filename="${plain}"; filename*=UTF-8''${encoded}`;
}
