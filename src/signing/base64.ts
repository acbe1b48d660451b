// Base64 as it stands in key, signature and digest files.

/** Decodes base64 in either alphabet, wrapped or not. `Buffer.from` alone would make bytes out of any text. */
export function fromBase64(text: string): Buffer | undefined {
  const compact = text.replace(/\s/g, '');
  return /^[\w+/-]+={0,2}$/.test(compact) ? Buffer.from(compact, 'base64') : undefined;
}
