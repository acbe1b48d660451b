// Looks into the archives that the tests of edits make.
import { readFileSync } from 'node:fs';
import { unzipBytes, ZipReader } from 'zipflume';

export async function entriesOf(archive, options) {
  const reader = await ZipReader.open(typeof archive === 'string' ? readFileSync(archive) : archive, options);
  return reader.entries;
}

export const namesOf = async (archive) => (await entriesOf(archive)).map(({ name }) => name);

export async function textsOf(archive) {
  const files = await unzipBytes(archive);
  return Object.fromEntries([...files].map(([name, bytes]) => [name, Buffer.from(bytes).toString()]));
}

/** Where the data of an entry starts, by the first header that has its name. */
export function dataStart(archive, name) {
  const at = archive.indexOf(name);
  return at + archive.readUInt16LE(at - 4) + archive.readUInt16LE(at - 2);
}

export const codesOf = ({ warnings }) => warnings.map(({ code }) => code);
