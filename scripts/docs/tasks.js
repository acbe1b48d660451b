// Splits the reference of the main entry point into one page for each task. An export goes where its source is.
import { readFileSync } from 'node:fs';

/** Each page with its title, and the sources of its exports. */
const TASKS = [
  ['creating', 'Creating archives', /^(create\/(?!merge)|engine\/write\/|engine\/format\/layout|platform\/types)/],
  ['extracting', 'Extracting archives', /^extract\//],
  ['reading', 'Reading entries', /^(open\/|engine\/read\/|engine\/format\/(?!layout))/],
  ['editing', 'Editing archives', /^(edit\/|create\/merge)/],
  ['serving', 'Serving archives and entries', /^serve\//],
  ['installing', 'Installing packages', /^(install|signing)\//],
  ['updating', 'Updating an app', /^(update|patch)\//],
  ['errors', 'Errors and warnings', /^engine\/base\//],
];

function pagesOfExports() {
  const index = readFileSync(new URL('../../src/index.ts', import.meta.url), 'utf8');
  const pages = new Map();
  for (const [, names, source] of index.matchAll(/^export (?:type )?\{([^}]+)\} from '\.\/(.+)';/gm)) {
    const [page] = TASKS.find(([, , sources]) => sources.test(source)) ?? [];
    for (const name of names.match(/\w+(?=\s*(,|$))/g)) pages.set(name.toLowerCase(), page);
  }
  return pages;
}

/** Points the links of a page, which TypeDoc wrote for one page of all exports, to the page of each. */
export function withLinksByTask(page, text) {
  const pageOf = pagesOfExports();
  return text.replace(/\]\(index\.md#(\w+)(?:-\d+)?\)/g, (_, anchor) => {
    const target = pageOf.get(anchor) ?? page;
    return `](${target === page ? '' : `${target}.md`}#${anchor})`;
  });
}

/** `whole` has a section for each kind of export, and in it one for each export. Gives each page's text by its name. */
export function splitByTask(whole) {
  const pageOf = pagesOfExports();
  const items = whole
    .split(/^## /m)
    .slice(1)
    .flatMap((section) => {
      const [kind, ...texts] = section.split(/^### /m);
      return texts.map((text) => {
        const name = /^\w+/.exec(text)[0];
        if (!pageOf.get(name.toLowerCase())) throw new Error(`No page of the reference takes ${name}.`);
        return {
          kind: kind.trim(),
          name,
          page: pageOf.get(name.toLowerCase()),
          text: text.replace(/\s*(\*{3})?\s*$/, ''),
        };
      });
    });
  const textOf = (page, title) => {
    const own = items.filter((item) => item.page === page);
    const sections = [...new Set(own.map(({ kind }) => kind))].map((kind) =>
      [`## ${kind}`, ...own.filter((item) => item.kind === kind).map(({ text }) => `### ${text}`)].join('\n\n'),
    );
    return `${[`# ${title}`, ...sections].join('\n\n').replace(/\]\(#(\w+)(?:-\d+)?\)/g, '](index.md#$1)')}\n`;
  };
  const row = ([page, title]) => {
    const calls = items.filter((item) => item.page === page && /^(Functions|Classes)$/.test(item.kind));
    const links = calls.map(({ name }) => `[\`${name}\`](${page}.md#${name.toLowerCase()})`);
    return `| [${title}](${page}.md) | ${links.join(', ')} |`;
  };
  const used = TASKS.filter(([page]) => items.some((item) => item.page === page));
  const others = '[`zipflume/io`](io.md), [`zipflume/s3`](s3.md) and [`zipflume/cluster`](cluster.md)';
  const contents = [
    '# API reference\n',
    'These pages describe what `zipflume` exports, each with the options and results of its calls.\n',
    '| Task | Calls and classes |\n| --- | --- |',
    ...used.map(row),
    `\nThe other entry points are ${others}. The command has [its flags](flags.md).\n`,
  ];
  return {
    index: contents.join('\n'),
    ...Object.fromEntries(used.map(([page, title]) => [page, textOf(page, title)])),
  };
}
