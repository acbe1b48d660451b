// Reads a part of an archive's first entry with one library, and saves it. It also reports what a
// program that is running already takes to open the archive and read such a part.
import { writeFileSync } from 'node:fs';

const READERS = {
  async zipflume() {
    const { ZipReader } = await import('../../dist/esm/index.js');
    return async (source, start, end) => {
      const reader = await ZipReader.open(source);
      return reader.entries[0].bytes({ start, end }).finally(() => reader.close());
    };
  },
  async yauzl() {
    const { default: yauzl } = await import('yauzl');
    return async (path, start, end) => {
      const archive = await yauzl.openPromise(path);
      for await (const entry of archive.eachEntry())
        return Buffer.concat(await (await archive.openReadStreamPromise(entry, { start, end })).toArray());
    };
  },
};

const [tool, source, start, end, output, rounds] = process.argv.slice(2);
const read = await READERS[tool]();
writeFileSync(output, await read(source, Number(start), Number(end)));
const began = performance.now();
for (let round = 1; round <= rounds; round++) {
  const shift = round * (end - start);
  await read(source, Number(start) + shift, Number(end) + shift);
}
console.log(JSON.stringify({ laterMilliseconds: performance.now() - began }));
