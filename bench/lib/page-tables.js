// Condenses the tables of the suites for docs/benchmarks.md. A run prints them in full, with the project's targets.

const cellsOf = ({ header }, row, columns) =>
  columns
    .map((column) => row[header.indexOf(column)])
    .filter((cell) => cell !== undefined && cell !== '')
    .join(', ');
const figureColumns = ({ header }) => header.slice(1).filter((name) => name !== 'Runs' && !name.startsWith('Time ÷'));

/** One column for each table, and one row for each contender. */
function sideBySide(title, tables, columns = figureColumns(tables[0])) {
  const labels = [...new Set(tables.flatMap(({ rows }) => rows.map(([label]) => label)))];
  const cell = (table, label) => cellsOf(table, table.rows.find(([own]) => own === label) ?? [], columns);
  return {
    header: [title, ...tables.map((table) => table.title)],
    rows: labels.map((label) => [label, ...tables.map((table) => cell(table, label))]),
  };
}

/** A figure with its column's name, unless its unit says enough. */
function named(column, figure) {
  if (['Time', 'Speed', 'Estimate'].includes(column)) return figure;
  return `${column[0].toLowerCase()}${column.slice(1)} ${figure}`;
}

/** One row for each table, with a line for each of its contenders. */
function rowByRow(tables) {
  const line = (table, row) => {
    const columns = figureColumns(table).filter((column) => cellsOf(table, row, [column]));
    return `**${row[0]}** ${columns.map((column) => named(column, cellsOf(table, row, [column]))).join('; ')}`;
  };
  const rows = tables.map((table) => [table.title, table.rows.map((row) => line(table, row)).join('<br>')]);
  return { header: ['Case', 'Results'], rows, isText: true };
}

/** The table as it is, with its title in the corner. */
function whole({ title, header, rows }) {
  const kept = (row) => row.filter((_, column) => header[column] !== 'Runs');
  return { header: [title, ...kept(header).slice(1)], rows: rows.map(kept) };
}

function kernelByOperation({ header, rows }) {
  const get = (row, name) => row[header.indexOf(name)];
  const fixed = (cell, digits) => cell && Number(cell).toFixed(digits);
  const label = (row) => (get(row, 'operation') === 'deflate' ? `level ${get(row, 'level')}` : get(row, 'operation'));
  const tables = [...new Set(rows.map(([sample]) => sample))].map((sample) => ({
    title: sample,
    header: ['', 'speed', 'size'],
    rows: rows
      .filter(([own]) => own === sample)
      .map((row) => [label(row), `${fixed(get(row, 'speed ratio'), 2)}×`, fixed(get(row, 'size ratio'), 3)]),
  }));
  return sideBySide("Speed ÷ zlib's, size ÷ zlib's", tables);
}

/** For each pair of markers on the page, its tables. `of` gives a suite's saved tables, without the targets. */
export const SECTIONS = {
  create: (of) => [sideBySide('Time, size, peak memory', of('create'))],
  extract: (of) => [sideBySide('Time, peak memory', of('extract')), ...of('large-entry').map(whole)],
  small: (of) => [sideBySide('Zipping: time, size', of('small-zip')), sideBySide('Unzipping: time', of('small-unzip'))],
  kernel: (of) => [
    kernelByOperation(of('kernel')[0]),
    sideBySide('The command: time, size', of('levels').slice(0, -2)),
    ...of('levels').slice(-2).map(whole),
  ],
  threads: (of) => [rowByRow(of('event-loop'))],
  install: (of) => [rowByRow([...of('install'), ...of('packages')])],
  servers: (of) => [rowByRow([...of('downloads'), ...of('prefetch'), ...of('edit')]), ...of('techniques').map(whole)],
  browser: (of) => [rowByRow(of('browser'))],
  storage: (of) => [rowByRow([...of('storage'), ...of('cluster')])],
  scale: (of) => [rowByRow([...of('scale'), ...of('million'), ...of('signing'), ...of('huge')])],
};
