// What both halves of the page share: a place to drop files, a list, progress with a way to cancel, and saving.

/** More rows than this would only make the page slow. */
const MOST_ROWS = 500;

export function formatSize(bytes) {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export const countFiles = (count) => `${count.toLocaleString('en')} ${count === 1 ? 'file' : 'files'}`;

/** Names come from strangers, so they enter the page only as text. */
const element = (tag, textContent, more) => Object.assign(document.createElement(tag), { textContent, ...more });

export class Panel {
  #section;
  #stop;

  constructor(id, onDrop) {
    const section = document.getElementById(id);
    this.#section = section;
    this.control('cancel').onclick = () => this.#stop.abort();
    section.ondragover = (event) => {
      event.preventDefault();
      section.className = 'over';
    };
    section.ondragleave = () => section.removeAttribute('class');
    section.ondrop = (event) => {
      event.preventDefault();
      section.removeAttribute('class');
      onDrop(event.dataTransfer);
    };
  }

  control(name) {
    return this.#section.querySelector(`[name="${name}"]`);
  }

  get password() {
    return this.control('password').value || undefined;
  }

  /** Calls back with the files that are chosen in an input, also if they are the same as last time. */
  onChoice(name, use) {
    this.control(name).onchange = ({ target }) => {
      use([...target.files]);
      target.value = '';
    };
  }

  /** Shows items that have a `name` and a `size`. With `onSave`, each gets a button. */
  list(items, onSave) {
    const rows = items.slice(0, MOST_ROWS).map((item) => {
      const row = element('li');
      row.append(element('bdi', item.name), element('span', formatSize(item.size)));
      if (onSave)
        row.append(element('button', 'Save', { ariaLabel: `Save ${item.name}`, onclick: () => onSave(item) }));
      return row;
    });
    if (items.length > MOST_ROWS) rows.push(element('li', `and ${countFiles(items.length - MOST_ROWS)} more`));
    this.#section.querySelector('ul').replaceChildren(...rows);
  }

  /** Runs one task at a time. It gets the options `signal` and `onProgress`, and returns what to tell the user. */
  async run(task) {
    if (this.#stop) return;
    this.#stop = new AbortController();
    const { signal } = this.#stop;
    const bar = this.#section.querySelector('progress');
    bar.removeAttribute('value');
    const onProgress = ({ bytes, totalBytes }) => {
      if (totalBytes) bar.value = bytes / totalBytes;
    };
    this.#show('', { running: true });
    try {
      this.#show(await task({ signal, onProgress }));
    } catch (error) {
      // A dialog that the user closes gives an AbortError.
      if (signal.aborted || error.name === 'AbortError') this.#show('Cancelled.');
      else if (error.code === 'PASSWORD_REQUIRED') this.#show('Enter the password, and try again.', { failed: true });
      else this.#show(error.message, { failed: true });
    }
    this.#stop = undefined;
  }

  #show(textContent, { running = false, failed = false } = {}) {
    this.#section.querySelector('fieldset').disabled = running;
    this.#section.querySelector('.running').hidden = !running;
    Object.assign(this.#section.querySelector('[role="status"]'), { textContent, className: failed ? 'failed' : '' });
  }
}

/** Has `write` fill a WritableStream. That leads straight to a file where the browser can, or else to a download. */
export async function save(name, write) {
  if (globalThis.showSaveFilePicker) {
    const file = await showSaveFilePicker({ suggestedName: name });
    return write(await file.createWritable());
  }
  const { readable, writable } = new TransformStream();
  const headers = { 'content-type': 'application/octet-stream' };
  const [written, gathered] = await Promise.allSettled([write(writable), new Response(readable, { headers }).blob()]);
  const failed = [written, gathered].find(({ status }) => status === 'rejected');
  if (failed) throw failed.reason;
  const href = URL.createObjectURL(gathered.value);
  element('a', '', { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  return written.value;
}

// Otherwise a file that is dropped beside a panel would replace the page.
for (const type of ['dragover', 'drop']) addEventListener(type, (event) => event.preventDefault());
