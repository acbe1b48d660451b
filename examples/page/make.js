// The half of the page that gathers files and saves them as a ZIP.
import { button, countFiles, FolderList, formatSize, summarise } from './list.js';
import { Panel, save } from './panel.js';
import { zip } from './zipflume/index.js';

/** Inputs for `zip`, by their names. */
const inputs = new Map();
const inputOf = (name, file) => ({ name, data: file, size: file.size, modified: new Date(file.lastModified) });

/** The inputs of a dropped file or folder. Only this older interface opens a dropped folder in every browser. */
async function* walk(entry) {
  const name = entry.fullPath.slice(1);
  if (entry.isFile) return yield inputOf(name, await new Promise((...settle) => entry.file(...settle)));
  yield { name: `${name}/` };
  const reader = entry.createReader();
  for (;;) {
    const children = await new Promise((...settle) => reader.readEntries(...settle));
    if (children.length === 0) return;
    for (const child of children) yield* walk(child);
  }
}

function showInputs() {
  list.show([...inputs.values()]);
  panel.control('save').disabled = inputs.size === 0;
  return inputs.size === 0 ? '' : summarise([...inputs.values()]);
}

/** Adds a file under a name that is free, as `notes (2).txt`. Returns a line about it if that is not its own. */
function keep(input) {
  let { name } = input;
  for (let number = 2; input.data && inputs.has(name); number++)
    name = input.name.replace(/(?<=[^/])(\.[^./]+)?$/, ` (${number})$1`);
  inputs.set(name, { ...input, name });
  return name === input.name ? [] : `“${input.name}” was in the list already, so this one is “${name}”.`;
}

function add(sources) {
  panel.run(async ({ signal }) => {
    const found = [];
    for (const source of sources) {
      for await (const input of source) {
        signal.throwIfAborted();
        found.push(input);
      }
    }
    const renamed = found.flatMap(keep);
    return [showInputs(), ...renamed];
  });
}

function remove(isGoing) {
  panel.run(() => {
    for (const name of inputs.keys()) if (isGoing(name)) inputs.delete(name);
    return showInputs();
  });
}

function saveArchive() {
  if (inputs.size === 0) return;
  const write = async (task) => {
    const [top, another] = new Set([...inputs.keys()].map((name) => name.split('/')[0]));
    const onProgress = ({ bytes, totalBytes }) => task.showProgress(bytes / totalBytes);
    const { bytesIn, bytesOut, elapsedMs } = await save(task, another ? 'archive.zip' : `${top}.zip`, (stream) =>
      zip([...inputs.values()], stream, { signal: task.signal, onProgress, password: panel.password }),
    );
    const files = countFiles([...inputs.values()].filter(({ data }) => data).length);
    return `Saved ${files}: ${formatSize(bytesIn)} into ${formatSize(bytesOut)} in ${(elapsedMs / 1000).toFixed(1)} s.`;
  };
  // A file that has changed since it was added can no longer be read.
  panel.run(write, ({ entry }) =>
    inputs.has(entry) ? { 'Remove it from the list': () => remove((name) => name === entry) } : undefined,
  );
}

const panel = new Panel('make', {
  onDrop: ({ items }) => add([...items].flatMap((item) => item.webkitGetAsEntry() ?? []).map(walk)),
  onSubmit: saveArchive,
});

const list = new FolderList(panel.section, (name, file) => {
  const isGoing = (other) => (file ? other === name : other.startsWith(name));
  return button('Remove', () => remove(isGoing), { ariaLabel: `Remove ${name}` });
});

for (const name of ['files', 'folder'])
  panel.onChoice(name, (files) => add([files.map((file) => inputOf(file.webkitRelativePath || file.name, file))]));

panel.control('save').onclick = saveArchive;
panel.control('clear').onclick = () => {
  panel.control('password').value = '';
  remove(() => true);
};
