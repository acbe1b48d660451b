// Condenses the tables of the suites for docs/benchmarks.md. A run prints them in full, with the project's targets.

/** One figure of several tables: a column for each table, and a row for each contender. */
function sideBySide(tables, column, title = column) {
  if (!tables.every(({ header }) => header.includes(column))) throw new Error(`A table has no column ${column}.`);
  const labels = [...new Set(tables.flatMap(({ rows }) => rows.map(([label]) => label)))];
  const cell = ({ header, rows }, label) => rows.find(([own]) => own === label)?.[header.indexOf(column)] ?? '';
  return {
    header: [title, ...tables.map((table) => table.title)],
    rows: labels.map((label) => [label, ...tables.map((table) => cell(table, label))]),
  };
}

/** The names of the workloads without their sizes, for all tables of a section but the first. */
const briefly = (tables) => tables.map((table) => ({ ...table, title: table.title.split(':')[0] }));

/** The table as it is, with its title in the corner. */
function whole({ title, header, rows }) {
  const kept = (row) => row.filter((_, column) => header[column] !== 'Runs');
  return { header: [title, ...kept(header).slice(1)], rows: rows.map(kept) };
}

/** One figure of the kernel: a column for each sample, and a row for each operation that has that figure. */
function kernelBy(column, title, digits, { header, rows }) {
  const get = (row, name) => row[header.indexOf(name)];
  const label = (row) => (get(row, 'operation') === 'deflate' ? `level ${get(row, 'level')}` : get(row, 'operation'));
  const tables = [...new Set(rows.map(([sample]) => sample))].map((sample) => ({
    title: sample,
    header: ['', column],
    rows: rows
      .filter((row) => row[0] === sample && get(row, column))
      .map((row) => [label(row), Number(get(row, column)).toFixed(digits)]),
  }));
  return sideBySide(tables, column, title);
}

/** Every table of these suites. */
const all =
  (...suites) =>
  (of) =>
    suites.flatMap((suite) => of(suite).map(whole));

/** For each pair of markers on the page, its tables. `of` gives a suite's saved tables, without the targets. */
export const SECTIONS = {
  create: (of) => [
    sideBySide(of('create'), 'Time'),
    ...['Size', 'Peak memory'].map((column) => sideBySide(briefly(of('create')), column)),
    ...all('tree-options')(of),
  ],
  extract: (of) => [
    sideBySide(of('extract'), 'Time'),
    sideBySide(briefly(of('extract')), 'Peak memory'),
    ...all('large-entry')(of),
  ],
  small: (of) => [
    sideBySide(of('small-zip'), 'One call', 'Time to zip'),
    sideBySide(of('small-zip'), 'Size'),
    sideBySide(of('small-unzip'), 'One call', 'Time to unzip'),
  ],
  kernel: (of) => [
    kernelBy('speed ratio', "Speed ÷ zlib's", 2, of('kernel')[0]),
    kernelBy('size ratio', "Size ÷ zlib's", 3, of('kernel')[0]),
    kernelBy('speed ÷ libdeflate', "Speed ÷ libdeflate's", 2, of('kernel')[0]),
    kernelBy('size ÷ libdeflate', "Size ÷ libdeflate's", 3, of('kernel')[0]),
    ...all('levels')(of),
  ],
  threads: all('event-loop'),
  install: all('install', 'packages'),
  patches: all('patches', 'updater'),
  weight: all('weight'),
  servers: all('downloads', 'prefetch', 'edit', 'techniques'),
  parts: all('parts', 'sozip-cost'),
  browser: all('browser'),
  storage: all('storage', 'cluster'),
  scale: all('scale', 'million', 'signing', 'huge'),
};
