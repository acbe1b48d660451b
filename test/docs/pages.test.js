// The manual's links lead somewhere, and it explains every code.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';

const ROOT = new URL('../../', import.meta.url);
const read = (path) => readFileSync(new URL(path, ROOT), 'utf8');
const pagesIn = (folder) =>
  readdirSync(new URL(folder, ROOT))
    .filter((name) => name.endsWith('.md'))
    .map((name) => folder + name);
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\w -]/g, '')
    .replaceAll(' ', '-');

/** As GitHub makes them: a heading that comes again gets a number. */
function anchorsIn(page) {
  const text = readFileSync(page, 'utf8');
  const headings = text.match(/(?<=^#+ ).*/gm).map(anchorOf);
  const numbered = headings.map((anchor, index) => {
    const earlier = headings.slice(0, index).filter((other) => other === anchor).length;
    return earlier === 0 ? anchor : `${anchor}-${earlier}`;
  });
  return [...numbered, ...(text.match(/(?<=<a id=")[^"]+/g) ?? [])];
}

test('every link in the manual has a target', () => {
  const broken = [];
  for (const page of [...pagesIn('./'), ...pagesIn('docs/'), ...pagesIn('docs/reference/')]) {
    for (const [, link] of read(page)
      .replace(/```.*?```/gs, '')
      .matchAll(/\]\((?!https?:)([^)]+)\)/g)) {
      const target = new URL(link, new URL(page, ROOT));
      if (!existsSync(target) || (target.hash && !anchorsIn(target).includes(target.hash.slice(1))))
        broken.push(`${page}: ${link}`);
    }
  }
  assert.deepEqual(broken, []);
});

test('every error and warning code has a row that says what to do', () => {
  const [errors, warnings] = read('docs/errors.md').split('\n## Warning codes');
  for (const [section, file] of [
    [errors, 'errors.ts'],
    [warnings, 'warnings.ts'],
  ]) {
    const declared = read(`src/engine/base/${file}`).match(/(?<=^ {2}\| ')\w+/gm);
    assert.deepEqual(section.match(/(?<=^\| `)\w+(?=` +\|[^|]+\|[^|]+\|$)/gm).sort(), declared.sort());
  }
});
