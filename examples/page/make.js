// The half of the page that gathers files and saves them as a ZIP.
import { countFiles, formatSize, Panel, save } from './panel.js';
import { zip } from './zipflume/index.js';

/** Inputs for `zip` by their names, so that a file that is added again replaces itself. */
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

const chosenFiles = () => [...inputs.values()].filter(({ data }) => data);

function showInputs() {
  const files = chosenFiles();
  panel.list(files);
  for (const name of ['save', 'clear']) panel.control(name).disabled = inputs.size === 0;
  return inputs.size === 0
    ? ''
    : `${countFiles(files.length)}, ${formatSize(files.reduce((sum, { size }) => sum + size, 0))}`;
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
    for (const input of found) inputs.set(input.name, input);
    return showInputs();
  });
}

const panel = new Panel('make', ({ items }) =>
  add([...items].flatMap((item) => item.webkitGetAsEntry() ?? []).map(walk)),
);

for (const name of ['files', 'folder'])
  panel.onChoice(name, (files) => add([files.map((file) => inputOf(file.webkitRelativePath || file.name, file))]));

panel.control('clear').onclick = () =>
  panel.run(() => {
    inputs.clear();
    return showInputs();
  });

panel.control('save').onclick = () =>
  panel.run(async (options) => {
    const [top, another] = new Set([...inputs.keys()].map((name) => name.split('/')[0]));
    const { bytesIn, bytesOut, elapsedMs } = await save(another ? 'archive.zip' : `${top}.zip`, (stream) =>
      zip([...inputs.values()], stream, { ...options, password: panel.password }),
    );
    const seconds = (elapsedMs / 1000).toFixed(1);
    return `Saved ${countFiles(chosenFiles().length)}: ${formatSize(bytesIn)} into ${formatSize(bytesOut)} in ${seconds} s.`;
  });
