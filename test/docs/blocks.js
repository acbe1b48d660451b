// Finds the ```js blocks of the manual, which one test runs and the release check compiles.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const readText = (path) => readFileSync(join(ROOT, path), 'utf8');

function blocksOf(page) {
  const text = readText(page);
  return Array.from(
    text.matchAll(/^( *)```(?:js|javascript|mjs)\n(.*?)^\1```$(?:\s*<!-- makes (\S+): (.*?) -->)?/gms),
    ({ 1: indent, 2: code, 3: product, 4: files, index }) => ({
      product,
      /** The file under examples/ that the block shows, if it is no program of its own. */
      shows: /^\/\/.*?\b(examples\/[\w./-]+\.[cm]?js)/.exec(code)?.[1],
      files: files?.split(/\s+/),
      place: `${page}:${text.slice(0, index).split('\n').length}`,
      code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
    }),
  );
}

export function blocksOfManual() {
  const pages = ['README.md', ...readdirSync(join(ROOT, 'docs'), { recursive: true }).map((name) => `docs/${name}`)];
  return pages.filter((page) => page.endsWith('.md')).flatMap(blocksOf);
}
