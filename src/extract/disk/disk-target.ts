// The target whose jobs write files by themselves, so that content need not come back to the calling thread. On its own
// it gives no entry a place, and so only checks them. TreeBuilder adds the places.

import { lstatSync } from 'node:fs';
import { parentOf } from '../../engine/base/name-parts.js';
import { writeInParts } from '../../engine/io/sink.js';
import { ignore } from '../../engine/io/waiting.js';
import type { Lane } from '../../engine/pool/lane.js';
import type { Row } from '../../engine/read/row.js';
import { writeInBackground } from '../../platform/node/file-writes.js';
import { systemPath } from '../../platform/node/raw-names.js';
import type { RowResults, StoredRows } from '../rows.js';
import type { LargeFile } from '../target.js';
import { type RowPlaces, writeRows, writeStep } from './disk-jobs.js';
import { setMode, setTime } from './metadata.js';
import { closeFile, createFile, type DiskFile, extractionError, forEntry, makeFolders } from './new-file.js';

const OWNER_READ_WRITE = 0o600;
const NOWHERE: DiskFile = { path: '', mode: 0, modified: 0 };

export class DiskTarget {
  readonly #lane: Lane;

  constructor(
    lane: Lane,
    protected readonly root = '',
  ) {
    this.#lane = lane;
  }

  /** Its path is below the root. Undefined for a folder, and for what is only to be checked. */
  protected place(_row: Row): DiskFile | undefined {
    return undefined;
  }

  writeRows(range: StoredRows, rows: readonly Row[], cost: number, hashes: boolean): Promise<RowResults> {
    const places: RowPlaces = { root: this.root, paths: [], modes: [], times: [], hashes };
    const { paths, modes, times } = places;
    for (let place = 0; place < rows.length; place++) {
      const file = this.place(rows[place] as Row) ?? NOWHERE;
      paths.push(file.path);
      modes.push(file.mode);
      times.push(file.modified);
    }
    return this.#lane.run(writeRows, Object.assign(range, places), cost, range.names[0] as string);
  }

  /** Jobs open the file by its path, so it stays open to its owner until it is whole, whatever mode it is to have. */
  async writeLarge(row: Row, fill: (file: LargeFile) => Promise<void>): Promise<void> {
    const { name } = row;
    const file = this.place(row);
    const path = file && `${this.root}/${file.path}`;
    const runStep: LargeFile['writeStep'] = (step, cost, position) =>
      this.#lane.run(writeStep, { ...step, path, position }, cost, name);
    if (!file || !path) return fill({ isNowhere: true, writeStep: runStep, write: ignore });
    const fd = forEntry(name, () => {
      makeFolders(parentOf(path));
      return createFile(path, file.mode | OWNER_READ_WRITE);
    });
    const write: LargeFile['write'] = (piece, position) =>
      writeInParts(piece, (rest, offset) => writeInBackground(fd, rest, position + offset)).catch((error) => {
        throw extractionError(error, name);
      });
    await fill({ writeStep: runStep, write }).finally(() => closeFile(fd, name));
    forEntry(name, () => {
      setTime(path, file.modified);
      if (~file.mode & OWNER_READ_WRITE) setMode(path, lstatSync(systemPath(path)).mode & file.mode);
    });
  }
}
