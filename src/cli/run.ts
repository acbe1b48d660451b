// What every command does around its work: signals, the progress bar, results and errors.

import { asZipError, printable, ZipError } from '../engine/base/errors.js';
import type { ZipWarning } from '../engine/base/warnings.js';
import type { Progress } from '../engine/io/channel.js';
import type { LostEntry } from '../open/losses.js';
import { ProgressBar } from './progress-bar.js';
import { messageForCommand } from './remedies.js';
import { isTerminal, writeOut, writeToUser } from './terminal.js';
import { tuneEngine } from './v8-flags.js';

export const ExitCode = { success: 0, failure: 1, usage: 2, lost: 3 } as const;

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** A screenful. `--json` has the rest. */
const MOST_WARNINGS_SHOWN = 10;

export interface OutputFlags {
  json?: boolean;
  quiet?: boolean;
}

export class Run {
  readonly signal: AbortSignal;
  /** Undefined unless somebody is watching. */
  readonly onProgress: ((progress: Progress & { phase?: string }) => void) | undefined;
  /** Set when standard output carries data, so that results go to standard error. */
  outputIsData = false;
  /** What to add to the message if the password turns out wrong. */
  passwordHint = '';
  /** For a command that ends without an error. */
  exitCode: number = ExitCode.success;
  readonly #warnings: ZipWarning[] = [];
  readonly #bar: ProgressBar | undefined;
  readonly #flags: OutputFlags;

  constructor(flags: OutputFlags) {
    this.#flags = flags;
    const controller = new AbortController();
    this.signal = controller.signal;
    // Once only: a second Ctrl-C ends the process at once.
    for (const name of STOP_SIGNALS) {
      process.once(name, () => controller.abort(new ZipError('ABORTED', `Interrupted by ${name}.`)));
    }
    const bar = !flags.quiet && isTerminal(2) ? new ProgressBar(process.stderr) : undefined;
    this.#bar = bar;
    this.onProgress = bar && ((progress) => bar.show(progress));
  }

  hideProgress(): void {
    this.#bar?.hide();
  }

  /** A line for people, which `-q` silences. */
  tell(line: string): void {
    this.hideProgress();
    const jsonGoesHere = this.#flags.json && this.outputIsData;
    if (!this.#flags.quiet && !jsonGoesHere) writeToUser(`${printable(line)}\n`);
  }

  /** The result: as JSON if that was asked for, and otherwise as a line for people. */
  async report(result: object, summary: string): Promise<void> {
    const { warnings, lost = [] } = result as { warnings?: ZipWarning[]; lost?: LostEntry[] };
    this.tellLost(lost);
    if (this.#flags.json)
      return this.#printJson({
        ...result,
        warnings: warnings && this.warningsForJson(warnings),
      });
    this.tellWarnings(warnings ?? []);
    this.tell(summary);
  }

  /** A doubt about the command line. It is told at once, since it may explain a failure. */
  warn(message: string): void {
    this.#warnings.push({ code: 'DOUBTFUL_ARGUMENT', entry: undefined, message });
    this.tell(`Warning: ${message}`);
  }

  /** A loss is an error, so `-q` does not silence it, and each is named. */
  tellLost(lost: readonly LostEntry[]): void {
    if (lost.length === 0) return;
    this.exitCode = ExitCode.lost;
    this.hideProgress();
    if (!this.#flags.json) for (const { message } of lost) writeToUser(`Lost: ${printable(message)}\n`);
  }

  tellWarnings(warnings: readonly ZipWarning[]): void {
    for (const warning of warnings.slice(0, MOST_WARNINGS_SHOWN)) this.tell(`Warning: ${messageForCommand(warning)}`);
    const rest = warnings.slice(MOST_WARNINGS_SHOWN);
    if (rest.length === 0) return;
    const codes = new Set(rest.map(({ code }) => code));
    const count = codes.delete('MORE_WARNINGS') ? `At least ${rest.length}` : rest.length;
    this.tell(`${count} more warnings (${[...codes].join(', ')}). Add --json to see them.`);
  }

  warningsForJson(warnings: readonly ZipWarning[]): ZipWarning[] {
    return [...this.#warnings, ...warnings.map((warning) => ({ ...warning, message: messageForCommand(warning) }))];
  }

  async fail(cause: unknown): Promise<void> {
    const error = asZipError(cause, 'CONSUMER_FAILED', 'Unexpected failure');
    const { code, entry } = error;
    const message = messageForCommand(error) + (code === 'WRONG_PASSWORD' ? this.passwordHint : '');
    this.hideProgress();
    process.exitCode = code === 'INVALID_ARGUMENT' || code === 'UNKNOWN_ENCODING' ? ExitCode.usage : ExitCode.failure;
    writeToUser(`zipflume: ${code}: ${printable(message)}\n`);
    if (this.#flags.json && !this.outputIsData)
      await this.#printJson({ error: { code, message, entry } }).catch(() => {});
  }

  async #printJson(value: object): Promise<void> {
    this.hideProgress();
    if (this.outputIsData) writeToUser(`${toJson(value)}\n`);
    else await writeOut(`${toJson(value)}\n`);
  }
}

/** JSON leaves some characters that steer a terminal as they are. */
export function toJson(value: unknown): string {
  return JSON.stringify(value).replace(
    /[\p{Cc}\p{Bidi_Control}]/gu,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export async function runCommand(flags: OutputFlags, work: (run: Run) => Promise<void>): Promise<void> {
  tuneEngine();
  const run = new Run(flags);
  try {
    await work(run);
    process.exitCode = run.exitCode;
  } catch (error) {
    await run.fail(error);
  }
  // A read of standard input that is still waiting must not keep a finished command alive.
  process.exit();
}
