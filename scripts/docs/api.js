// The API reference, which TypeDoc makes from the doc comments: pages by task for the main entry point, and one for each other.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Application, ReflectionKind } from 'typedoc';
import { splitByTask, withLinksByTask } from './tasks.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const MODULES = { index: 'zipflume', io: 'zipflume/io', s3: 'zipflume/s3', cluster: 'zipflume/cluster' };
const NOTICE = '<!-- Generated from the doc comments by `npm run docs`. -->\n\n';

const OPTIONS = {
  entryPoints: Object.keys(MODULES).map((name) => join(ROOT, `src/${name}.ts`)),
  tsconfig: join(ROOT, 'tsconfig.json'),
  plugin: ['typedoc-plugin-markdown'],
  logLevel: 'Error',
  skipErrorChecking: true,
  readme: 'none',
  disableSources: true,
  excludeExternals: true,
  excludeInternal: true,
  groupOrder: ['Functions', 'Classes', '*'],
  router: 'module',
  entryFileName: 'README',
  hidePageHeader: true,
  hideBreadcrumbs: true,
  useCodeBlocks: true,
  expandParameters: true,
  parametersFormat: 'table',
  propertiesFormat: 'table',
  typeDeclarationFormat: 'table',
  tableColumnSettings: { hideInherited: true, hideOverrides: true, hideModifiers: true },
};

/** TypeDoc numbers the anchors of members that share a name otherwise than GitHub does. The link to the type stays. */
const LINK_TO_MEMBER = /(?<=\)\.)\[(`\w+`)\]\(#[\w-]+\)/g;

const hasExample = (item) => [item, ...(item.signatures ?? [])].some(({ comment }) => comment?.getTag('@example'));

export async function apiPages() {
  const out = mkdtempSync(join(tmpdir(), 'zipflume-reference-'));
  try {
    const app = await Application.bootstrapWithPlugins({ ...OPTIONS, out }, []);
    const project = await app.convert();
    const withoutExample = project.children
      .flatMap((module) => module.getChildrenByKind(ReflectionKind.Function | ReflectionKind.Class))
      .filter((item) => !hasExample(item))
      .map(({ name }) => name);
    await app.generateOutputs(project);
    const pageOf = (name) =>
      readFileSync(join(out, `${name}.md`), 'utf8')
        .replace(/^# .*/, `# ${MODULES[name]}`)
        .replace(LINK_TO_MEMBER, '$1');
    const whole = Object.fromEntries(Object.keys(MODULES).map((name) => [name, pageOf(name)]));
    const pages = Object.entries({ ...whole, ...splitByTask(whole.index) });
    return {
      pages: Object.fromEntries(pages.map(([name, text]) => [`${name}.md`, NOTICE + withLinksByTask(name, text)])),
      withoutExample,
    };
  } finally {
    rmSync(out, { recursive: true, force: true });
  }
}
