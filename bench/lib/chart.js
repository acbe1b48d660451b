// Draws the create and extract times as bars: a row of two panels for each workload, fastest tool first.
import { seconds } from './tables.js';

const MARGIN = 20;
const COLUMN_WIDTH = 430;
const LABEL_WIDTH = 180;
const LONGEST_BAR = 185;
const LINE_HEIGHT = 17;
const HEADING_HEIGHT = 62;
const PANEL_GAP = 34;
const WIDTH = 2 * (MARGIN + COLUMN_WIDTH);

// The chart paints its own background, so it stays readable where the page's theme is not the system's.
const STYLE = `
  text { font: 12px system-ui, sans-serif; fill: #1f2328 }
  .heading { font-size: 16px }
  .heading, .title, .ours text { font-weight: 600 }
  .card { fill: #fff; stroke: #d0d7de }
  .peer rect { fill: #9aa4af }
  .ours rect { fill: #0969da }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3 }
    .card { fill: #0d1117; stroke: #3d444d }
    .peer rect { fill: #656c76 }
    .ours rect { fill: #4493f8 }
  }
`;

function text(x, y, content, attributes = '') {
  const escaped = content.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}"${attributes && ` ${attributes}`}>${escaped}</text>`;
}

function drawBar(row, slowest, x, y) {
  const start = x + LABEL_WIDTH;
  const length = Math.max(1, Math.round((row.seconds / slowest) * LONGEST_BAR));
  return [
    `<g class="${row.tool.startsWith('zipflume') ? 'ours' : 'peer'}">`,
    text(start - 8, y, row.label, 'text-anchor="end"'),
    `<rect x="${start}" y="${y - 10}" width="${length}" height="12" rx="2"/>`,
    text(start + length + 6, y, seconds(row.seconds)),
    '</g>',
  ].join('');
}

function drawPanel({ title, rows }, x, y) {
  const ranked = rows.filter((row) => !row.problem).toSorted((a, b) => a.seconds - b.seconds);
  const bars = ranked.map((row, place) => drawBar(row, ranked.at(-1).seconds, x, y + (place + 1) * LINE_HEIGHT + 3));
  return [text(x, y, title, 'class="title"'), ...bars];
}

/** Each of `create` and `extract` is a list of `{ title, rows }`, one for each workload. */
export function drawChart(create, extract, hardware) {
  const panelHeight = Math.max(...[...create, ...extract].map(({ rows }) => rows.length)) * LINE_HEIGHT + PANEL_GAP;
  const height = HEADING_HEIGHT + create.length * panelHeight + MARGIN;
  const drawColumn = (heading, races, x) => [
    text(x, MARGIN + 14, heading, 'class="heading"'),
    ...races.flatMap((race, index) => drawPanel(race, x, HEADING_HEIGHT + index * panelHeight)),
  ];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">`,
    '<title>Seconds to create and to extract each workload, for zipflume and its peers</title>',
    `<style>${STYLE}</style>`,
    `<rect class="card" x="0.5" y="0.5" width="${WIDTH - 1}" height="${height - 1}" rx="6"/>`,
    ...drawColumn('Create (shorter is faster)', create, MARGIN),
    ...drawColumn('Extract (shorter is faster)', extract, MARGIN + COLUMN_WIDTH),
    text(MARGIN, height - MARGIN, `Whole processes, one scale per panel. ${hardware}.`),
    '</svg>\n',
  ].join('\n');
}
