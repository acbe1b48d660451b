// What both halves of the page share: a place to drop files, a password, progress with a way to cancel, and saving.
import { button, element } from './list.js';
import { describeError } from './messages.js';

export class Panel {
  #stop;

  constructor(id, { onDrop, onSubmit }) {
    const section = document.getElementById(id);
    this.section = section;
    this.control('cancel').onclick = () => this.#stop.abort();
    this.control('show').onchange = ({ target }) => {
      this.control('password').type = target.checked ? 'text' : 'password';
    };
    this.control('password').onkeydown = ({ key, isComposing }) => void (key === 'Enter' && !isComposing && onSubmit());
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
    return this.section.querySelector(`[name="${name}"]`);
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

  /**
   * Runs one task at a time. It returns what to tell the user: a sentence, and perhaps lines to list under it. Its
   * argument has a `signal` and `showProgress(share)`, and in `ifStopped` it notes what a failure would leave behind.
   * `offersFor(error)` gives functions by the labels of their buttons.
   */
  async run(work, offersFor) {
    if (this.#stop) return;
    this.#stop = new AbortController();
    const bar = this.section.querySelector('progress');
    bar.removeAttribute('value');
    const showProgress = (share) => Number.isFinite(share) && bar.setAttribute('value', share);
    const task = { signal: this.#stop.signal, showProgress, ifStopped: '' };
    const focused = document.activeElement;
    this.#show([''], { running: true });
    try {
      this.#show([await work(task)].flat());
      focused.focus();
    } catch (error) {
      // A dialog that the user closes gives an AbortError.
      const cancelled = task.signal.aborted || error.name === 'AbortError';
      const text = `${cancelled ? 'Cancelled.' : describeError(error)} ${task.ifStopped}`.trim();
      this.#show([text], { failed: !cancelled, offers: offersFor?.(error) });
      (/PASSWORD/.test(error.code) ? this.control('password') : focused).focus();
    }
    this.#stop = undefined;
  }

  #show([textContent, ...lines], { running = false, failed = false, offers = {} } = {}) {
    const find = (selector) => this.section.querySelector(selector);
    for (const fieldset of this.section.querySelectorAll('fieldset')) fieldset.disabled = running;
    find('.running').hidden = !running;
    Object.assign(find('[role="status"]'), { textContent, className: failed ? 'failed' : '' });
    find('.offers').replaceChildren(...Object.entries(offers).map(([label, choose]) => button(label, choose)));
    find('.notes').replaceChildren();
    for (const line of lines) find('.notes').append(element('li', line));
  }
}

/** Has `write` fill a WritableStream. That leads straight to a file where the browser can, or else to a download. */
export async function save(task, name, write) {
  if (globalThis.showSaveFilePicker) {
    const file = await showSaveFilePicker({ suggestedName: name });
    // The browser has emptied or made the file by now, and fills it only when the stream is closed.
    task.ifStopped = `The file “${file.name}” was left empty.`;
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
