// Writes the parts of a patches file field by field, so that tests can put in what no honest writer would.
import { deflateRawSync } from 'node:zlib';

export function number(value) {
  const bytes = [];
  for (; value >= 128; value = Math.floor(value / 128)) bytes.push((value % 128) + 128);
  return Buffer.from([...bytes, value]);
}

export const signed = (value) => number(value < 0 ? -2 * value - 1 : 2 * value);

export const withLength = (bytes) => Buffer.concat([number(bytes.length), bytes]);

/** A block before it is deflated. A copy is `[newLength, length, move]`, and a difference `[gap, addend]`. */
export function listsOf({ copies = [], differences = [], newBytes = '' }) {
  return Buffer.concat([
    number(copies.length),
    number(differences.length),
    Buffer.concat(copies.map(([newLength]) => number(newLength))),
    Buffer.concat(copies.map(([, length]) => number(length - 8))),
    Buffer.concat(copies.map(([, , move]) => signed(move))),
    ...differences.map(([gap]) => number(gap)),
    Buffer.from(differences.map(([, addend]) => addend)),
    Buffer.from(newBytes),
  ]);
}

export const blockOf = (lists) => withLength(deflateRawSync(lists));

/** A patches file with this content, as far as a reader by ranges looks. */
export function patchesFileOf(...content) {
  const header = Buffer.alloc(30);
  header.write('PK\x03\x04');
  header.writeUInt16LE('.zipflume-patches'.length, 26);
  return Buffer.concat([header, Buffer.from('.zipflume-patches'), ...content]);
}
