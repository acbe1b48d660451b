// Cuts and holes swept through archives of several writers. Salvage must give no wrong file, say so when one is missing,
// and recover every whole file that bsdtar or 7-Zip does. SWEEP_CASES sets how many cases each kind of damage gets.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { unzipBytes, zipBytes } from 'zipflume';
import { noise, prose, seededRandom } from '../../support/data.js';
import { scratch, writeTree } from '../../support/folders.js';
import { needs, run } from '../../support/programs.js';
import { buildZip } from '../../support/zip-builder.js';
import { DAMAGE } from './damage.js';

const CASES = Number(process.env.SWEEP_CASES ?? 8);
/** The judges are slower, so they see one case in this many. */
const CASES_PER_JUDGED = Number(process.env.SWEEP_UNJUDGED ?? 3);

const INNER = buildZip([1, 2, 3].map((number) => ({ name: `inner-${number}.bin`, data: noise(700, number) })));
const FILES = {
  'first.txt': prose(3000, 1),
  'docs/empty.txt': Buffer.alloc(0),
  'docs/noise.bin': noise(2000, 7),
  'docs/short.txt': Buffer.from('short'),
  'stored.zip': INNER,
  'middle.txt': prose(5000, 2),
  'photo.jpg': noise(1500, 8),
  'last.txt': prose(1000, 3),
};
const NAMES = Object.keys(FILES);
const entriesWith = (fields) => NAMES.map((name) => ({ name, data: FILES[name], ...fields }));

const WRITERS = {
  zipflume: () => zipBytes(Object.entries(FILES)),
  'Info-ZIP': (cwd) => run('zip', ['-q', '../out.zip', ...NAMES], { cwd }) && readFileSync(join(cwd, '../out.zip')),
  'bsdtar, into a pipe': (cwd) => run('bsdtar', ['--format', 'zip', '-cf', '-', ...NAMES], { cwd }),
  'stored, with descriptors': () => buildZip(entriesWith({ descriptor: 16 })),
};

const JUDGES = {
  bsdtar: (archive, cwd) => spawnSync('bsdtar', ['-xf', archive], { cwd }),
  'bsdtar from a pipe': (archive, cwd) => spawnSync('bsdtar', ['-xf', '-'], { cwd, input: readFileSync(archive) }),
  '7-Zip': (archive, cwd) => spawnSync('7z', ['x', '-y', '-p-', archive], { cwd }),
};

function wholeFilesBy(judge, archive, folder) {
  mkdirSync(folder);
  judge(archive, folder);
  const isWhole = (name, path = join(folder, name)) =>
    existsSync(path) && statSync(path).isFile() && readFileSync(path).equals(FILES[name]);
  const whole = NAMES.filter((name) => isWhole(name));
  rmSync(folder, { recursive: true });
  return whole;
}

for (const [writer, write] of Object.entries(WRITERS)) {
  test(`salvage of cuts and holes in an archive: ${writer}`, needs('zip', 'bsdtar', '7z'), async (t) => {
    const root = scratch(t);
    writeTree(join(root, 'in'), FILES);
    const sound = Buffer.from(await write(join(root, 'in')));
    const random = seededRandom(23);
    const faults = [];
    const recovered = { salvage: 0, bsdtar: 0, 'bsdtar from a pipe': 0, '7-Zip': 0 };
    for (const [kind, damage] of Object.entries(DAMAGE)) {
      for (let index = 0; index < CASES * CASES_PER_JUDGED; index++) {
        const start = 4 + Math.floor(random() * (sound.length - 4));
        const length = [64, 512, 4096][Math.floor(random() * 3)];
        const bytes = damage(sound, start, length);
        const fault = (what) => faults.push(`${kind} of ${length} at ${start}: ${what}`);
        const files = await unzipBytes(bytes, { salvage: true }).catch((error) => void fault(error.message));
        if (!files) continue;
        for (const [name, content] of files) if (!FILES[name]?.equals(content)) fault(`${name} is wrong`);
        if (files.size < NAMES.length && files.lost.length === 0) fault('no loss is reported');
        if (index % CASES_PER_JUDGED > 0) continue;
        recovered.salvage += files.size;
        writeFileSync(join(root, 'damaged.zip'), bytes);
        for (const [name, judge] of Object.entries(JUDGES)) {
          const whole = wholeFilesBy(judge, join(root, 'damaged.zip'), join(root, 'judged'));
          recovered[name] += whole.length;
          for (const file of whole) if (!files.has(file)) fault(`${name} recovers ${file}`);
        }
      }
    }
    t.diagnostic(`whole files: ${JSON.stringify(recovered)}`);
    assert.deepEqual(faults, []);
    assert.ok(recovered.bsdtar > 0 && recovered['7-Zip'] > 0, 'the judges recover something');
  });
}

test('salvage of more entries than a classic end record can count', async () => {
  const bytes = buildZip(
    Array.from({ length: 66_000 }, (_, index) => ({ name: `${index}`, data: `${index}` })),
    { zip64: true },
  );
  const files = await unzipBytes(bytes.subarray(0, bytes.indexOf('PK\x01\x02') - 1), { salvage: true });
  assert.deepEqual([files.size, files.lost[0].entry], [65_999, '65999']);
});
