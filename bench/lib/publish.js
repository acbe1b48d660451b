// Writes the saved results into the benchmark page and its chart.
import { readFile, writeFile } from 'node:fs/promises';
import { drawChart } from './chart.js';
import { SUITES } from './command-line.js';
import { SECTIONS } from './page-tables.js';
import { projectPath } from './places.js';
import { loadResult } from './results.js';
import { markdown } from './tables.js';

function replaceSection(page, name, content) {
  const opening = `<!-- bench:${name} -->`;
  const start = page.indexOf(opening);
  const end = page.indexOf(`<!-- /bench:${name} -->`, start);
  if (start < 0 || end < 0) throw new Error(`docs/benchmarks.md has no pair of markers for ${name}.`);
  return `${page.slice(0, start)}${opening}\n${content}\n\n${page.slice(end)}`;
}

function checkPublishable(results) {
  if (results.length === 0) throw new Error('There are no saved results of a whole suite: run one first.');
  for (const { suite, tables, hardware } of results) {
    if (tables.some(({ rows }) => rows.some((row) => row.includes('failed')))) {
      throw new Error(`A measurement failed in the saved ${suite} results: run that suite again.`);
    }
    if (hardware !== results[0].hardware) {
      throw new Error(`The ${suite} and ${results[0].suite} results are from different machines or versions of Node.`);
    }
  }
}

export async function publish() {
  const results = (await Promise.all(SUITES.map(loadResult))).filter(Boolean);
  checkPublishable(results);
  const [{ hardware, peers }] = results;
  const pagePath = projectPath('docs/benchmarks.md');
  let page = await readFile(pagePath, 'utf8');
  page = replaceSection(page, 'hardware', `Measured on ${hardware}. The peers are ${peers.join(', ')}.`);
  for (const [name, tablesOf] of Object.entries(SECTIONS)) {
    const used = new Set();
    const saved = (suite) => {
      used.add(suite);
      return results.find((result) => result.suite === suite)?.tables.filter(({ title }) => title !== 'Targets');
    };
    try {
      page = replaceSection(page, name, markdown(tablesOf(saved)));
    } catch (error) {
      const missing = [...used].find((suite) => !saved(suite));
      if (!missing) throw error;
      console.error(`The section ${name} stays as it is: there is no saved result of ${missing}.`);
    }
  }

  const [create, extract] = ['create', 'extract'].map((name) => results.find(({ suite }) => suite === name));
  if (create && extract) {
    await writeFile(projectPath('docs/benchmark.svg'), drawChart(create.races, extract.races, hardware));
  }
  await writeFile(pagePath, page);
  for (const { suite, date } of results) console.error(`Published ${suite}, measured ${date}`);
}
