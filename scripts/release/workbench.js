// What the checks share: a fresh clone, its tarball, a project that has installed it, and the tools. Each is made once.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const TOOLS = join(ROOT, 'scripts/release/tools');
/** Only so that a hang fails by name. */
const GIVE_UP_MS = 20 * 60_000;

/** `npm run` describes this project in the environment, and puts its programs on the path. A user has neither. */
function userEnvironment() {
  const variables = Object.entries(process.env).filter(([name]) => !/^npm_|^INIT_CWD$|^NODE$/.test(name));
  const path = process.env.PATH.split(':').filter((folder) => !folder.endsWith('node_modules/.bin'));
  return { ...Object.fromEntries(variables), PATH: path.join(':') };
}

/** Gives `{ stdout, stderr }`. Unless the program exits 0, it throws with the end of what that printed. */
export function run(cwd, program, args, env = {}) {
  const options = { cwd, env: { ...userEnvironment(), ...env }, timeout: GIVE_UP_MS, maxBuffer: 1 << 28 };
  const { status, signal, error, stdout, stderr } = spawnSync(program, args, { ...options, encoding: 'utf8' });
  if (status === 0) return { stdout, stderr };
  const output = `${stdout?.slice(-8000) ?? ''}${stderr?.slice(-4000) ?? ''}`;
  throw new Error(`${[program, ...args].join(' ')} ended with ${error ?? signal ?? status} in ${cwd}\n${output}`);
}

export const note = (text) => console.log(`  ${text}`);

export class Workbench {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'zipflume-release-')));
  #made = new Map();

  constructor() {
    if (run(ROOT, 'git', ['status', '--porcelain']).stdout)
      console.warn('Changes that are not committed are left out.');
  }

  /** A new clone, with nothing installed. */
  freshClone(name) {
    run(this.folder, 'git', ['clone', '--quiet', ROOT, name]);
    return join(this.folder, name);
  }

  get builtClone() {
    return this.#once('clone', () => {
      const clone = this.freshClone('built');
      // A development dependency that needs a later Node would greet a newcomer with warnings.
      run(clone, 'npm', ['ci', '--engine-strict']);
      return clone;
    });
  }

  get tarball() {
    return this.#once('tarball', () => {
      // `npm ci` has just built it.
      run(this.builtClone, 'npm', ['pack', '--ignore-scripts', '--pack-destination', this.folder]);
      const name = readdirSync(this.folder).find((file) => file.endsWith('.tgz'));
      return join(this.folder, name);
    });
  }

  /** An empty project, given the package from `source` and the programs of consumer/. */
  newProject(name, source) {
    const project = join(this.folder, name);
    mkdirSync(project);
    writeFileSync(join(project, 'package.json'), '{ "private": true }\n');
    const { stderr } = run(project, 'npm', ['install', '--engine-strict', source]);
    // npm warns of a `prepare` script even in a tarball, where it never runs. So package.json builds in `postprepare`,
    // which npm runs in a clone and for a git URL just the same.
    if (stderr.includes('install-scripts')) throw new Error(`Installing ${source} prints a warning:\n${stderr}`);
    cpSync(join(ROOT, 'scripts/release/consumer'), project, { recursive: true });
    return project;
  }

  get project() {
    return this.#once('project', () => this.newProject('from-tarball', this.tarball));
  }

  /** The path of a file among the tools' packages. */
  tool(path) {
    this.#once('tools', () => run(TOOLS, 'npm', ['ci', '--no-bin-links']));
    return join(TOOLS, 'node_modules', path);
  }

  remove() {
    rmSync(this.folder, { recursive: true, force: true });
  }

  #once(name, make) {
    if (!this.#made.has(name)) this.#made.set(name, make());
    return this.#made.get(name);
  }
}
