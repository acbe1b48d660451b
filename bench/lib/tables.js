// Tables as data, `{ title, header, rows }`, and as Markdown.

export const count = (value) => value.toLocaleString('en-US');
export const seconds = (value) => `${value.toFixed(2)} s`;
export const milliseconds = (value) => `${value.toFixed(1)} ms`;
export const times = (value) => `${value.toFixed(2)}×`;
export const percent = (value) => `${(value * 100).toFixed(1)}%`;
export const kilobytes = (bytes) => `${count(Math.round(bytes / 1e3))} kB`;
export const megabytes = (bytes) => `${count(Math.round(bytes / 1e6))} MB`;

export const describeInput = (name, { files, bytes }) =>
  `${name}: ${megabytes(bytes)} in ${count(files.length)} ${files.length === 1 ? 'file' : 'files'}`;

// Columns, to be spread into the argument of `raceTable`.
export const TIME = { Time: (row) => seconds(row.seconds) };
export const SIZE = { Size: (row) => `${(row.archiveBytes / 1e6).toFixed(2)} MB` };
export const MEMORY = { 'Peak memory': (row) => megabytes(row.peakBytes) };
export const SPEED = { Speed: (row) => `${count(Number((row.inputBytes / 1e6 / row.seconds).toPrecision(3)))} MB/s` };
export const timeAgainst = (name, base) =>
  base.seconds ? { [`Time ÷ ${name}`]: (row) => (row.seconds / base.seconds).toFixed(2) } : {};

/** A table of the rows of a race. `columns` maps each heading to a function from a row to its cell. */
export function raceTable(title, rows, columns) {
  const cells = [...Object.values(columns), (row) => row.samples.length];
  const cellsOf = (row) => cells.map((cell, index) => (row.problem ? (index === 0 ? row.problem : '') : cell(row)));
  return {
    title,
    header: ['', ...Object.keys(columns), 'Runs'],
    rows: rows.map((row) => [row.label, ...cellsOf(row)]),
  };
}

/** Columns line up for a terminal. Those of a table for the page, which has no title, would only make its lines long. */
function markdownTable({ title, header, rows }) {
  const grid = [header, ...rows].map((row) => row.map((cell) => String(cell).replaceAll('|', '\\|')));
  const widths = header.map((_, column) => (title ? Math.max(4, ...grid.map((row) => row[column].length)) : 0));
  const pad = (cell, column) => (column === 0 ? cell.padEnd(widths[0]) : cell.padStart(widths[column]));
  const rule = widths.map((width, column) => (column === 0 ? '---' : '--:').padStart(width, '-'));
  const lines = [grid[0], rule, ...grid.slice(1)].map((row) => `| ${row.map(pad).join(' | ')} |`).join('\n');
  return title ? `**${title}**\n\n${lines}` : lines;
}

export const markdown = (tables) =>
  tables
    .filter((table) => table.rows.length > 0)
    .map(markdownTable)
    .join('\n\n');
