// Writes the generated pages of the manual. `npm run docs` runs it, and a test fails if a committed page is stale.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { apiPages } from './docs/api.js';
import { flagPage } from './docs/flags.js';

export const REFERENCE = new URL('../docs/reference/', import.meta.url);

/** The text of each page by its file name, and the exported calls and classes that lack an example. */
export async function generateReference() {
  const { pages, withoutExample } = await apiPages();
  return { pages: { ...pages, 'flags.md': await flagPage() }, withoutExample };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { pages, withoutExample } = await generateReference();
  rmSync(REFERENCE, { recursive: true, force: true });
  mkdirSync(REFERENCE);
  for (const [name, text] of Object.entries(pages)) writeFileSync(new URL(name, REFERENCE), text);
  if (withoutExample.length > 0) console.error(`These exports have no @example: ${withoutExample.join(', ')}`);
}
