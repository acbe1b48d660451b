// A screen of its own for a browser with windows, and a hand for the dialogs that no page or driver can reach.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { scratch } from '../support/folders.js';

const SAVE_DIALOG = '^(Save File|Warning: this site can see)';
const FOLDER_DIALOG = '^Select where';
/** In a window that is 1,280 pixels wide. Keys will not do, since one too early or too late would refuse. */
const ALLOW_BUTTON = ['792', '192'];
const PAUSE_MS = 600;

/** Starts Xvfb for the test `t`. Programs that get `env` open their windows there. */
export async function openDesktop(t) {
  const stdio = ['ignore', 'pipe', 'ignore'];
  const server = spawn('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp', '-screen', '0', '1280x900x24'], { stdio });
  const display = `:${Number(await once(server.stdout, 'data'))}`;
  // With no session bus, the dialogs are GTK's own and not those of the machine's desktop.
  const env = {
    PATH: process.env.PATH,
    HOME: scratch(t),
    DISPLAY: display,
    DBUS_SESSION_BUS_ADDRESS: 'disabled:',
    LANG: 'C.UTF-8',
  };
  const xdotool = async (...args) => (await promisify(execFile)('xdotool', args, { env })).stdout.trim();
  const find = (title) => xdotool('search', '--onlyvisible', '--name', title).catch(() => '');

  /** Waits for the dialog with this title, and lets `act` work it until it has gone. Keys can be lost while it opens. */
  async function answer(title, act) {
    while (!(await find(title))) await delay(100);
    for (let window = await find(title); window; window = await find(title)) {
      await delay(PAUSE_MS);
      if (!(await find(title))) break;
      await xdotool('windowfocus', '--sync', window);
      await act();
      for (let waited = 0; waited < 10 && (await find(title)); waited++) await delay(PAUSE_MS);
    }
  }

  const choose = (title, path, key) =>
    answer(title, async () => {
      await xdotool('key', 'ctrl+a');
      await xdotool('type', path);
      await delay(PAUSE_MS);
      await xdotool('key', key);
    });

  return {
    env,
    close: () => server.kill(),
    isSaving: async () => Boolean(await find(SAVE_DIALOG)),
    saveAs: (path) => choose(SAVE_DIALOG, path, 'alt+s'),
    cancelSaving: () => answer(SAVE_DIALOG, () => xdotool('key', 'Escape')),
    /** Chromium then asks whether the site may edit the folder, inside its own window, until `isAllowed` says so. */
    async chooseFolder(path, isAllowed) {
      await choose(FOLDER_DIALOG, path, 'alt+o');
      const window = await find('Chromium$');
      while (!(await isAllowed())) {
        await xdotool('mousemove', '--window', window, ...ALLOW_BUTTON, 'click', '1');
        await delay(PAUSE_MS);
      }
    },
  };
}
