// Spells out records byte by byte, so that these tests share nothing with the code that writes them.

/** The bytes of a template of hex digits. Spaces are ignored, and `#` starts a comment. */
export function hex(strings, ...parts) {
  const digits = String.raw(strings, ...parts).replace(/#.*|\s/g, '');
  if (!/^([\da-f]{2})*$/.test(digits)) throw new Error(`Not whole bytes: ${digits}`);
  return Uint8Array.from(Buffer.from(digits, 'hex'));
}

/** Those properties of `record` that `expected` has, getters included. */
export const pick = (record, expected) => Object.fromEntries(Object.keys(expected).map((key) => [key, record[key]]));
