// Documents that other programs made are edited, and opened again by those programs.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { test } from 'node:test';
import { unzipBytes, zip } from 'zipflume';
import { scratch } from '../support/folders.js';
import { run } from '../support/programs.js';

/** Debian's packages are for its own Python, which another may hide. */
const PYTHON = '/usr/bin/python3';
const python = (module, script, path) =>
  String(run(PYTHON, ['-c', `import sys, ${module}; path = sys.argv[1]; ${script}`, path])).trim();

const FORMATS = {
  docx: {
    module: 'docx',
    make: "d = docx.Document(); d.add_paragraph('Dear NAME'); d.save(path)",
    read: 'print(docx.Document(path).paragraphs[0].text)',
  },
  xlsx: {
    module: 'openpyxl',
    make: "w = openpyxl.Workbook(); w.active['A1'] = 'Dear NAME'; w.save(path)",
    read: "print(openpyxl.load_workbook(path).active['A1'].value)",
  },
};

for (const [format, { module, make, read }] of Object.entries(FORMATS)) {
  const isMissing = process.env.CI !== 'true' && spawnSync(PYTHON, ['-c', `import ${module}`]).status !== 0;
  test(`one part of a .${format} is replaced`, {
    skip: isMissing && `not installed: Python's ${module}`,
  }, async (t) => {
    const [template, letter] = ['template', 'letter'].map((name) => join(scratch(t), `${name}.${format}`));
    python(module, make, template);
    const parts = await unzipBytes(template);
    const [name, bytes] = [...parts].find(([, content]) => Buffer.from(content).includes('Dear NAME'));
    await zip({ name, data: Buffer.from(bytes).toString().replace('NAME', 'Zoë') }, letter, { base: template });
    assert.equal(python(module, read, letter), 'Dear Zoë');
    assert.deepEqual([...(await unzipBytes(letter)).keys()], [...parts.keys()]);
  });
}
