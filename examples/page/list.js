// A list of files that is browsed by folder, or searched by name.

/** More rows at once would only make the page slow. */
const ROWS_AT_ONCE = 500;

export function formatSize(bytes) {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1) / 0.9995) / 3), 4);
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

export const countFiles = (count) => `${count.toLocaleString('en')} ${count === 1 ? 'file' : 'files'}`;

export function summarise(items) {
  const files = items.filter(({ name, type }) => !name.endsWith('/') && type !== 'symlink');
  return `${countFiles(files.length)}, ${formatSize(files.reduce((sum, { size }) => sum + size, 0))}`;
}

/** Names come from strangers, so they enter the page only as text. */
export function element(tag, content, more) {
  const made = Object.assign(document.createElement(tag), more);
  made.append(...[content].flat());
  return made;
}

export const button = (content, onclick, more) => element('button', content, { type: 'button', onclick, ...more });

export class FolderList {
  #items = [];
  #folder = '';
  #filter = '';
  #section;
  #actionFor;

  /** `actionFor(name, file)` gives the button of a row, if any. The row of a folder has no `file`. */
  constructor(section, actionFor) {
    this.#section = section;
    this.#actionFor = actionFor;
  }

  /** Items have a `name` and a `size`, and a folder's name ends in a slash. The open folder stays, if it still exists. */
  show(items) {
    this.#items = items;
    this.#open(items.some(({ name }) => name.startsWith(this.#folder)) ? this.#folder : '');
  }

  filter(text) {
    this.#filter = text.toLowerCase();
    this.#open(this.#folder);
  }

  #open(folder) {
    this.#folder = folder;
    const rows = this.#filter ? this.#matches() : this.#children();
    const list = this.#section.querySelector('.files');
    this.#section.querySelector('nav').replaceChildren(...(this.#filter ? [] : this.#trail()));
    list.replaceChildren();
    if (rows.length === 0 && this.#items.length > 0)
      list.append(element('li', this.#filter ? 'No file has that in its name.' : 'This folder is empty.'));
    this.#append(list, rows);
  }

  #append(list, rows) {
    list.append(...rows.splice(0, ROWS_AT_ONCE).map((row) => this.#row(row)));
    if (rows.length === 0) return;
    const showMore = () => {
      const before = more.previousSibling;
      more.remove();
      this.#append(list, rows);
      before.nextSibling.querySelector('button').focus();
    };
    const more = element('li', button(`Show more (${rows.length.toLocaleString('en')} left)`, showMore));
    list.append(more);
  }

  #matches() {
    return this.#items
      .filter(({ name }) => !name.endsWith('/') && name.toLowerCase().includes(this.#filter))
      .map((file) => ({ label: file.name, file }));
  }

  #children() {
    const folders = new Map();
    const files = [];
    for (const item of this.#items) {
      if (!item.name.startsWith(this.#folder) || item.name === this.#folder) continue;
      const [label] = /^[^/]*\/?/.exec(item.name.slice(this.#folder.length));
      if (!label.endsWith('/')) files.push({ label, file: item });
      else if (folders.has(label)) folders.get(label).inside.push(item);
      else folders.set(label, { label, inside: [item] });
    }
    const { compare } = new Intl.Collator(undefined, { numeric: true });
    return [[...folders.values()], files].flatMap((rows) => rows.sort((one, other) => compare(one.label, other.label)));
  }

  #trail() {
    const segments = this.#folder.match(/[^/]*\//g);
    if (!segments) return [];
    return ['All files', ...segments].map((label, depth) => this.#link(label, segments.slice(0, depth).join('')));
  }

  #link(label, folder) {
    const open = () => {
      this.#open(folder);
      // The button that had the focus is gone.
      this.#section.querySelector('nav button:last-child, .files button')?.focus();
    };
    return button(element('bdi', label), open, { className: 'link' });
  }

  #row({ label, file, inside }) {
    const name = file?.name ?? this.#folder + label;
    const isLocked = (inside ?? [file]).some(({ encryption }) => encryption);
    return element(
      'li',
      [
        file ? element('bdi', label) : this.#link(label, name),
        file?.type === 'symlink' ? element('small', 'link') : [],
        isLocked ? element('small', 'encrypted') : [],
        element('span', file ? formatSize(file.size) : summarise(inside)),
        this.#actionFor(name, file) ?? [],
      ].flat(),
    );
  }
}
