// Packs iconv-lite's tables of characters, which as source code would be more than half of a user's bundle. Neighbours in
// a table are mostly near each other in Unicode, so each character is stored as its distance from the one before.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename } from 'node:path';
import { deflateRawSync } from 'node:zlib';

/** One copy serves both module formats. It requires nothing, so it can be part of a bundle that is an ES module. */
const FILE = 'encoding-tables.cjs';
const TABLE = /iconv-lite[\\/]encodings[\\/](tables[\\/].*\.json|sbcs-data-generated\.js)$/;

/** ASCII stays as it is. Any other UTF-16 unit becomes 0x80 there, and a step in two further lists of bytes. */
function packTable(table) {
  const text = JSON.stringify(table);
  const [outline, high, low] = [[], [], []];
  for (let at = 0, previous = 0; at < text.length; at++) {
    const unit = text.charCodeAt(at);
    outline.push(Math.min(unit, 0x80));
    if (unit < 0x80) continue;
    const step = (unit - previous) & 0xffff;
    high.push(step >> 8);
    low.push(step & 0xff);
    previous = unit;
  }
  return [outline, high, low].map((bytes) => deflateRawSync(Buffer.from(bytes), { level: 9 }).toString('base64'));
}

/** Its source goes into the build, so it may use nothing of this file. */
function unpackTable(packed, inflateRawSync) {
  const [outline, high, low] = packed.map((list) => inflateRawSync(Buffer.from(list, 'base64')));
  const text = Buffer.alloc(2 * outline.length);
  for (let at = 0, steps = 0, previous = 0; at < outline.length; at++) {
    let unit = outline[at];
    if (unit === 0x80) {
      unit = (previous + (high[steps] << 8) + low[steps++]) & 0xffff;
      previous = unit;
    }
    text[2 * at] = unit;
    text[2 * at + 1] = unit >> 8;
  }
  return JSON.parse(text.toString('utf16le'));
}

/** An esbuild plugin that writes the file of tables, and has iconv-lite unpack each from there when it first needs it. */
export const packEncodingTables = {
  name: 'pack-encoding-tables',
  setup(bundler) {
    const tables = new Map();
    bundler.onLoad({ filter: TABLE }, ({ path }) => {
      tables.set(basename(path), packTable(createRequire(path)(path)));
      return { contents: `module.exports = require('packed:tables').unpack('${basename(path)}');`, loader: 'js' };
    });
    bundler.onResolve({ filter: /^packed:tables$/ }, () => ({ path: 'tables', namespace: 'packed' }));
    bundler.onResolve({ filter: /./, namespace: 'packed' }, ({ path }) => ({ path, external: true }));
    bundler.onLoad({ filter: /./, namespace: 'packed' }, () => ({
      contents: `import { inflateRawSync } from 'node:zlib';
        import tables from '../${FILE}';
        export const unpack = (name) => (${unpackTable})(tables[name], inflateRawSync);`,
    }));
    bundler.onEnd(() =>
      writeFileSync(`dist/${FILE}`, `module.exports = ${JSON.stringify(Object.fromEntries([...tables].sort()))};\n`),
    );
  },
};
