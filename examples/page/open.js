// The half of the page that lists a ZIP, saves single files from it, and extracts it into a folder.
import { button, FolderList, formatSize, summarise } from './list.js';
import { listLeftOut, maySalvage } from './messages.js';
import { Panel, save } from './panel.js';
import { unzip, ZipReader } from './zipflume/index.js';

/** Enough of a file to tell a wrong password, also where a weak cipher lets one in 256 through at first. */
const TRIAL_BYTES = 1 << 20;

/** The chosen `file`, whether to `salvage` it, its `files` once they are listed, and how it was last `opened`. */
let archive;
/** What stopped for want of the right password, and what Enter tries again. */
let waiting;

function readOptions({ signal }) {
  return { signal, password: panel.password, salvage: archive.salvage, encoding: 'auto', duplicates: 'last' };
}

/** Opening reads only the archive's directory, but salvaging reads all. So a reader stays until the password changes. */
async function readerFor(task) {
  const options = readOptions(task);
  const { opened } = archive;
  if (opened && opened.password === options.password && !opened.signal.aborted) return opened.reader;
  archive.opened = undefined;
  await opened?.reader.close();
  archive.opened = { ...options, reader: await ZipReader.open(archive.file, options) };
  return archive.opened.reader;
}

function run(work, offersFor) {
  waiting = undefined;
  panel.run(work, (error) => {
    if (/PASSWORD/.test(error.code)) waiting = () => run(work, offersFor);
    if (maySalvage(error) && !archive.salvage) return { 'Salvage what is sound': () => open(archive.file, true) };
    return offersFor?.(error);
  });
}

function show(entries) {
  archive.files = entries?.filter(({ type }) => type === 'file');
  panel.control('extract').disabled = !entries;
  Object.assign(panel.control('filter'), { hidden: !entries, value: '' });
  list.filter('');
  list.show(entries ?? []);
}

function open(file, salvage = false) {
  if (!file) return;
  run(async (task) => {
    await archive?.opened?.reader.close();
    archive = { file, salvage };
    show(undefined);
    const reader = await readerFor(task);
    show(reader.entries);
    const { encoding } = reader;
    const guess = encoding ? ` Names are read as ${encoding.name}${encoding.sure ? '' : ', which is a guess'}.` : '';
    const lost = listLeftOut(reader);
    const sound = salvage ? ' could be salvaged' : '';
    return [`${file.name}: ${summarise(archive.files)}${sound}.${guess}${lost.length ? ' Left out:' : ''}`, ...lost];
  });
}

/** Comes before a dialog, because the browser empties a file as soon as it is chosen there. */
async function checkPassword(task, files) {
  const [smallest] = files.filter(({ encryption }) => encryption).sort((one, other) => one.size - other.size);
  if (!smallest) return false;
  const pieces = (await readerFor(task)).get(smallest.name).stream().getReader();
  for (let bytes = 0; bytes < TRIAL_BYTES; ) bytes += (await pieces.read()).value?.length ?? Infinity;
  await pieces.cancel();
  return true;
}

function saveEntry(file) {
  const { name, size } = file;
  run(async (task) => {
    await checkPassword(task, [file]);
    let bytes = 0;
    const counter = new TransformStream({
      transform(piece, output) {
        bytes += piece.length;
        task.showProgress(bytes / size);
        output.enqueue(piece);
      },
    });
    const entry = (await readerFor(task)).get(name);
    await save(task, name.split('/').pop(), (to) =>
      entry.stream().pipeThrough(counter).pipeTo(to, { signal: task.signal }),
    );
    return `Saved ${name}.`;
  });
}

/** `folder` and `choice` are given once the user has said what to do about files that are there already. */
function extractAll(folder, choice) {
  const extract = async (task) => {
    await checkPassword(task, archive.files);
    folder ??= await showDirectoryPicker({ mode: 'readwrite' });
    task.ifStopped = `The folder “${folder.name}” is incomplete.`;
    // Small files take their time by their count, and large ones by their size.
    const onProgress = ({ bytes, totalBytes, entries }) =>
      task.showProgress((bytes / (totalBytes || 1) + Math.min(entries / archive.files.length, 1)) / 2);
    const result = await unzip(archive.file, folder, { ...readOptions(task), ...choice, onProgress }).catch((error) => {
      if (error.code === 'DESTINATION_EXISTS') task.ifStopped = '';
      throw error;
    });
    const leftOut = listLeftOut(result);
    const done = `Extracted ${formatSize(result.bytesOut)} into “${folder.name}”`;
    const kept = choice?.keepExisting ? ', and kept the files that were there' : '';
    return [`${done}${kept}.${leftOut.length ? ' The folder is incomplete. Left out:' : ''}`, ...leftOut];
  };
  const offers = {
    'Replace them': () => extractAll(folder, { overwrite: true }),
    'Skip them': () => extractAll(folder, { keepExisting: true }),
  };
  run(extract, ({ code }) => (code === 'DESTINATION_EXISTS' ? offers : undefined));
}

function tryPassword() {
  if (waiting) waiting();
  else if (archive?.files) {
    run(async (task) => {
      const isNeeded = await checkPassword(task, archive.files);
      return isNeeded ? 'The password is right.' : 'This archive needs no password.';
    });
  }
}

const panel = new Panel('open', { onDrop: ({ files }) => open(files[0]), onSubmit: tryPassword });
const list = new FolderList(panel.section, (name, file) =>
  file?.type === 'file' ? button('Save', () => saveEntry(file), { ariaLabel: `Save ${name}` }) : undefined,
);

panel.onChoice('archive', ([file]) => open(file));
panel.control('filter').oninput = ({ target }) => list.filter(target.value);
// Only some browsers let a page write into a folder.
panel.control('extract').style.display = globalThis.showDirectoryPicker ? '' : 'none';
panel.control('extract').onclick = () => extractAll();
