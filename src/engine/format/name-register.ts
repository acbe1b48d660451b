// The names used so far by an archive that is being written or extracted, to find two entries that would land on the
// same path. It is a tree of path segments in typed arrays, so that a million names cost the heap no object.
import { sameBytes } from '../base/bytes.js';
import { entryError } from '../base/errors.js';
import { liesDirectlyIn } from '../base/name-parts.js';

const Kind = { free: 0, leaf: 1, folder: 2, parent: 3 } as const;
/** The fields of a node. Its segment's text ends where that of the next node starts. */
const Field = { parent: 0, hash: 1, textEnd: 2, kind: 3 } as const;
const NODE_FIELDS = 4;
const ROOT = 0;
const ABSENT = -1;
/** A UTF-16 unit from this on is stored as this mark and two more bytes. */
const WIDE = 0xff;

function doubled<Table extends Uint8Array | Uint32Array>(table: Table, least: number): Table {
  const larger = new (table.constructor as new (length: number) => Table)(Math.max(least, table.length * 2));
  larger.set(table);
  return larger;
}

export interface RegisterHooks {
  /** Hears of each folder when it is first needed, outermost first. */
  onFolder?: (path: string, name: string) => void;
  /** Asked once about each path that the register meets: whether a file that is not registered has it already. */
  isTaken?: ((path: string) => boolean) | undefined;
}

export class NameRegister {
  // V8 makes arrays of up to 64 bytes far more cheaply, and most archives are tiny.
  #nodes: Uint32Array = new Uint32Array(4 * NODE_FIELDS);
  #text: Uint8Array = new Uint8Array(64);
  /** Node numbers by hash, with linear probing. The root is in no slot, so 0 marks an empty one. */
  #slots = new Uint32Array(16);
  #count = 1;
  /** Unknown to whoever made an archive, so that they cannot choose names that all fall in one slot. */
  readonly #seed = (Math.random() * 2 ** 30) | 0;
  /** Most entries lie in the same folder as the one before, which spares looking it up. With its final slash. */
  #lastFolder = '';
  #lastFolderNode = ROOT;
  readonly #hooks: RegisterHooks;

  constructor(hooks: RegisterHooks = {}) {
    this.#hooks = hooks;
    this.#nodes[Field.kind] = Kind.parent;
  }

  /** Makes room for so many names at once, which spares a large register its copies and their pauses. */
  expect(names: number): void {
    const nodes = this.#count + names + (names >> 3);
    if (nodes * NODE_FIELDS > this.#nodes.length) this.#nodes = doubled(this.#nodes, nodes * NODE_FIELDS);
    if (nodes * 2 > this.#slots.length) this.#growSlots(2 ** Math.ceil(Math.log2(nodes * 2)));
  }

  /** Claims a tidy path. `repeat` means that an entry of the same kind has it already. */
  claim(path: string, isFolder: boolean, name: string): 'new' | 'repeat' {
    const node = this.#nodeOf(path, name, true);
    const isFree = this.#nodes[node * NODE_FIELDS + Field.kind] === Kind.free;
    if (!isFree && this.#judge(node, isFolder, name) === 'repeat') return 'repeat';
    if (isFree && isFolder) this.#hooks.onFolder?.(path, name);
    this.#nodes[node * NODE_FIELDS + Field.kind] = isFolder ? Kind.folder : Kind.leaf;
    return 'new';
  }

  /** Claims only the folders of a file, for a caller that answers `isTaken` for the file itself. */
  claimFolders(path: string, name: string): void {
    if (!liesDirectlyIn(path, this.#lastFolder)) this.#folderOf(path, name, true);
  }

  /** The number of the file or link that has just been claimed. */
  get newest(): number {
    return this.#count - 1;
  }

  /** The number of a path that has been claimed. */
  numberOf(path: string): number {
    return this.#nodeOf(path, path, false);
  }

  /** Like `claim`, but changes nothing. */
  check(path: string, isFolder: boolean, name: string): 'new' | 'repeat' {
    const node = this.#nodeOf(path, name, false);
    return node === ABSENT ? 'new' : this.#judge(node, isFolder, name);
  }

  #judge(node: number, isFolder: boolean, name: string): 'new' | 'repeat' {
    const kind = this.#get(node, Field.kind);
    if (kind === (isFolder ? Kind.folder : Kind.leaf)) return 'repeat';
    if (kind === Kind.free || (kind === Kind.parent && isFolder)) return 'new';
    throw entryError('DUPLICATE_NAME', name, 'is in the archive both as a folder and as a file or link.');
  }

  /** With `create`, the folders on the way are claimed as parents, and the node itself is made if it is absent. */
  #nodeOf(path: string, name: string, create: boolean): number {
    if (path === '') return ROOT;
    const folder = this.#folderOf(path, name, create);
    return folder === ABSENT ? ABSENT : this.#child(folder, path, this.#lastFolder.length, path.length, create);
  }

  /** The node of the folder in which the path lies, which becomes the last folder. */
  #folderOf(path: string, name: string, create: boolean): number {
    // Several times faster than `startsWith`, which V8 runs character by character.
    const known = path.slice(0, this.#lastFolder.length) === this.#lastFolder;
    let node = known ? this.#lastFolderNode : ROOT;
    let start = known ? this.#lastFolder.length : 0;
    for (let end = path.indexOf('/', start); end >= 0; end = path.indexOf('/', start)) {
      node = this.#child(node, path, start, end, create);
      if (node === ABSENT) return ABSENT;
      const kind = this.#get(node, Field.kind);
      if (kind === Kind.leaf) {
        throw entryError('DUPLICATE_NAME', name, 'lies inside another entry that is a file or a link, not a folder.');
      }
      if (kind === Kind.free) {
        if (!create) return ABSENT;
        this.#setKind(node, Kind.parent);
        this.#hooks.onFolder?.(path.slice(0, end), name);
      }
      start = end + 1;
    }
    if (node !== this.#lastFolderNode) {
      this.#lastFolder = path.slice(0, start);
      this.#lastFolderNode = node;
    }
    return node;
  }

  #child(parent: number, path: string, start: number, end: number, create: boolean): number {
    // The text is stored while it is hashed, and counts only if a node is made for it.
    const textStart = this.#get(this.#count - 1, Field.textEnd);
    if (textStart + 3 * (end - start) > this.#text.length)
      this.#text = doubled(this.#text, textStart + 3 * (end - start));
    const text = this.#text;
    let textEnd = textStart;
    let hash = Math.imul(this.#seed ^ parent, 0x85ebca6b);
    for (let index = start; index < end; index++) {
      const unit = path.charCodeAt(index);
      if (unit >= WIDE) {
        text[textEnd++] = WIDE;
        text[textEnd++] = unit >> 8;
      }
      text[textEnd++] = unit;
      hash = Math.imul(hash ^ unit, 0x9e3779b1);
      hash ^= hash >>> 15;
    }
    hash >>>= 2;
    const slots = this.#slots;
    let nodes = this.#nodes;
    let slot = hash & (slots.length - 1);
    for (let node = slots[slot]; node; node = slots[slot]) {
      const alike = nodes[node * NODE_FIELDS + Field.hash] === hash && this.#get(node, Field.parent) === parent;
      if (alike && sameBytes(this.#textOf(node), text.subarray(textStart, textEnd))) return node;
      slot = (slot + 1) & (slots.length - 1);
    }
    if (!create) return ABSENT;
    const node = this.#count++;
    const at = node * NODE_FIELDS;
    if (at === nodes.length) nodes = doubled(nodes, 0);
    nodes[at + Field.parent] = parent;
    nodes[at + Field.hash] = hash;
    nodes[at + Field.textEnd] = textEnd;
    if (this.#hooks.isTaken?.(path.slice(0, end))) nodes[at + Field.kind] = Kind.leaf;
    this.#nodes = nodes;
    slots[slot] = node;
    if (2 * node >= slots.length) this.#growSlots(slots.length * 2);
    return node;
  }

  #textOf(node: number): Uint8Array {
    return this.#text.subarray(this.#get(node - 1, Field.textEnd), this.#get(node, Field.textEnd));
  }

  #growSlots(length: number): void {
    const slots = new Uint32Array(length);
    for (let node = 1; node < this.#count; node++) {
      let slot = this.#get(node, Field.hash) & (slots.length - 1);
      while (slots[slot]) slot = (slot + 1) & (slots.length - 1);
      slots[slot] = node;
    }
    this.#slots = slots;
  }

  #get(node: number, field: number): number {
    return this.#nodes[node * NODE_FIELDS + field] as number;
  }

  #setKind(node: number, kind: number): void {
    this.#nodes[node * NODE_FIELDS + Field.kind] = kind;
  }
}
