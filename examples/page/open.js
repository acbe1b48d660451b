// The half of the page that lists a ZIP, saves single files from it, and extracts it into a folder.
import { countFiles, formatSize, Panel, save } from './panel.js';
import { unzip, ZipReader } from './zipflume/index.js';

let archive;
let files = [];

/** Reads only the archive's directory, however large the file is. */
function open(file) {
  if (!file) return;
  panel.run(async ({ signal }) => {
    show(undefined, []);
    const reader = await ZipReader.open(file, { signal });
    await reader.close();
    show(
      file,
      reader.entries.filter(({ type }) => type === 'file'),
    );
    return `${file.name}: ${countFiles(files.length)}, ${formatSize(files.reduce((sum, { size }) => sum + size, 0))}`;
  });
}

function show(file, entries) {
  [archive, files] = [file, entries];
  panel.control('extract').disabled = !file;
  Object.assign(panel.control('filter'), { hidden: !file, value: '' });
  panel.list(files, saveEntry);
}

function saveEntry({ name, size }) {
  panel.run(async ({ signal, onProgress }) => {
    let bytes = 0;
    const counter = new TransformStream({
      transform(piece, output) {
        bytes += piece.length;
        onProgress({ bytes, totalBytes: size });
        output.enqueue(piece);
      },
    });
    // Opened anew, since the password may have changed.
    const reader = await ZipReader.open(archive, { signal, password: panel.password });
    try {
      await save(name.split('/').pop(), (file) =>
        reader.get(name).stream().pipeThrough(counter).pipeTo(file, { signal }),
      );
    } finally {
      await reader.close();
    }
    return `Saved ${name}.`;
  });
}

const panel = new Panel('open', (dropped) => open(dropped.files[0]));
panel.onChoice('archive', ([file]) => open(file));

panel.control('filter').oninput = ({ target }) =>
  panel.list(
    files.filter(({ name }) => name.toLowerCase().includes(target.value.toLowerCase())),
    saveEntry,
  );

// Only some browsers let a page write into a folder.
panel.control('extract').style.display = globalThis.showDirectoryPicker ? '' : 'none';
panel.control('extract').onclick = () =>
  panel.run(async (options) => {
    const folder = await showDirectoryPicker({ mode: 'readwrite' });
    const { bytesOut, warnings } = await unzip(archive, folder, { ...options, password: panel.password });
    return [`Extracted ${formatSize(bytesOut)} into ${folder.name}.`, ...warnings.map(({ message }) => message)].join(
      ' ',
    );
  });
