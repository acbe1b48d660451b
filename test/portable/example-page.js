// What the tests of examples/page share. SCREENSHOTS names a folder that gets a picture of each status that they read.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { ROOT } from './tools.js';

/** Serves the page and opens it in `browser`, until the test ends. `problems` gains what the page throws or warns of. */
export async function openPage(t, browser) {
  t.after(() => browser.close());
  const server = spawn(process.execPath, [join(ROOT, 'examples/page/serve.js')], { env: { PORT: '0' } });
  t.after(() => server.kill());
  const [address] = /http:\S+/.exec(await once(server.stdout, 'data'));
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  page.setDefaultTimeout(0);
  const problems = [];
  page.on('pageerror', (error) => problems.push(error));
  page.on('console', (message) => message.type() === 'warning' && problems.push(message.text()));
  await page.goto(address);
  return { page, make: page.locator('#make'), open: page.locator('#open'), problems };
}

export const press = (panel, name) => panel.getByRole('button', { name, exact: true }).click();

let pictures = 0;

/** What a panel says once its task has ended. */
export async function statusOf(panel) {
  const status = await panel.locator('.running[hidden] + [role="status"]').textContent();
  const { SCREENSHOTS } = process.env;
  if (SCREENSHOTS) await panel.page().screenshot({ path: join(SCREENSHOTS, `${process.pid}-${++pictures}.png`) });
  return status;
}
