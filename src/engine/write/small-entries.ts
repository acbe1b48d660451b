// Has a range of rows packed, and puts the result into the archive. Its entries come back whole, so their headers are
// final at once.

import { warnOfGrowth } from './growing-file.js';
import { checkClaims } from './packing.js';
import type { RowRange } from './rows.js';
import {
  completeRecord,
  LEFT_OUT,
  type PackedRows,
  packRows,
  type ReadRows,
  type RowsInput,
  recordOfRow,
  valueAt,
} from './rows-job.js';
import type { WriterParts } from './writer-parts.js';

export function inputOfRange({ settings, headers }: WriterParts, { rows, bytes, described }: RowRange): RowsInput {
  const offset = described.size > 0 ? undefined : headers.provisionalOffset();
  return { rows, bytes, password: settings.password, offset };
}

/** To name in the error if a job's thread dies. */
export function firstName({ rows }: RowRange): string {
  return rows.names.split('\0', 1)[0] as string;
}

/** `done` is the result of an earlier job, if the range has been packed already. */
export function addRange(parts: WriterParts, range: RowRange, done?: PackedRows): void {
  const { queue, headers, progress } = parts;
  const { names } = range.rows;
  const work = done ?? queue.run(packRows, inputOfRange(parts, range), range.cost, firstName(range));
  queue.push(range.heldBytes, work, (packed) => {
    reportFindings(parts, packed);
    const { bytes, centralStart, offset } = packed;
    const sizes = packed.sizes.filter((size) => size !== LEFT_OUT);
    if (offset !== undefined && headers.addFinished(bytes, centralStart, sizes.length, offset)) {
      progress.entry = names.slice(names.lastIndexOf('\0') + 1);
      progress.bytes += sizes.reduce((sum, size) => sum + size, 0);
    } else for (const [row, name] of names.split('\0').entries()) addRow(parts, range, packed, row, name);
  });
}

export function reportFindings({ lane, onSkip }: WriterParts, { grown, skipped }: ReadRows): void {
  for (const [name, size] of grown) warnOfGrowth(lane, name, size);
  for (const file of skipped) onSkip(file);
}

function addRow(
  parts: WriterParts,
  { rows, described }: RowRange,
  packed: PackedRows,
  row: number,
  name: string,
): void {
  if (packed.sizes[row] === LEFT_OUT) return;
  const { progress, headers, output } = parts;
  const own = described.get(row);
  const record = own?.record ?? recordOfRow(rows, row, name);
  const data = packed.bytes.subarray(packed.dataStarts[row], packed.dataEnds[row]);
  progress.entry = name;
  completeRecord(record, packed, row, valueAt(rows.packings, row), packed.deflated[row] as boolean, data.length);
  if (own) checkClaims(name, own.claimed, record.size, packed.crcs[row] as number);
  const begun = headers.begin(record);
  output.cursor.bytes(data);
  headers.end(begun);
  progress.bytes += record.size;
}
