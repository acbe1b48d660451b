// Starts Chromium and Firefox so that they talk to nothing but the loopback address.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CHROMIUM_FLAGS, findProgram } from '../support/programs.js';

const FIREFOX_OFF = [
  'app.normandy.enabled',
  'app.update.enabled',
  'browser.newtabpage.enabled',
  'browser.region.update.enabled',
  'browser.safebrowsing.downloads.enabled',
  'browser.safebrowsing.malware.enabled',
  'browser.safebrowsing.phishing.enabled',
  'browser.search.update',
  'browser.shell.checkDefaultBrowser',
  'datareporting.healthreport.uploadEnabled',
  'datareporting.policy.dataSubmissionEnabled',
  'dom.push.connection.enabled',
  'extensions.getAddons.cache.enabled',
  'extensions.systemAddon.update.enabled',
  'extensions.update.enabled',
  'media.gmp-manager.updateEnabled',
  'network.captive-portal-service.enabled',
  'network.connectivity-service.enabled',
  'toolkit.telemetry.enabled',
];
const FIREFOX_SETTINGS = {
  ...Object.fromEntries(FIREFOX_OFF.map((name) => [name, false])),
  // Whatever is still on finds no address.
  'network.dns.disabled': true,
  'network.trr.mode': 5,
  'network.proxy.type': 0,
  'browser.startup.homepage_override.mstone': 'ignore',
  'dom.max_script_run_time': 0,
};

/** Resolves to a Playwright browser. */
export async function launchChromium(...flags) {
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath: findProgram('chromium'), args: [...CHROMIUM_FLAGS, ...flags] });
}

/** Opens the page until the test ends, since Playwright cannot drive a stock Firefox. Rejects if Firefox ends first. */
export async function openInFirefox(t, url) {
  const profile = mkdtempSync(join(tmpdir(), 'zipflume-firefox-'));
  const settings = Object.entries(FIREFOX_SETTINGS).map((pair) => `user_pref(${JSON.stringify(pair).slice(1, -1)});\n`);
  writeFileSync(join(profile, 'user.js'), settings.join(''));
  const firefox = spawn(findProgram('firefox-esr'), ['--headless', '--no-remote', '--profile', profile, url], {
    env: { ...process.env, HOME: profile, MOZ_CRASHREPORTER_DISABLE: '1' },
    stdio: 'ignore',
  });
  const ended = once(firefox, 'exit');
  t.after(async () => {
    firefox.kill('SIGKILL');
    await ended;
    rmSync(profile, { recursive: true, force: true, maxRetries: 10 });
  });
  throw new Error(`Firefox ended with ${await ended}`);
}
