// Shows how far a command has come.
import type { Progress } from '../engine/io/channel.js';
import { formatBytes, formatDuration } from './units.js';

const REDRAW_MILLISECONDS = 100;
const BAR_WIDTH = 24;
const ERASE_LINE = '\r\x1b[K';

/** One line on a terminal, with the rate and the time left. */
export class ProgressBar {
  readonly #started = performance.now();
  #drawn: number | undefined;
  readonly #terminal: NodeJS.WriteStream;

  constructor(terminal: NodeJS.WriteStream) {
    this.#terminal = terminal;
  }

  show({ bytes, totalBytes, phase }: Progress & { phase?: string }): void {
    const elapsed = performance.now() - this.#started;
    if (this.#drawn !== undefined && elapsed - this.#drawn < REDRAW_MILLISECONDS) return;
    this.#drawn = elapsed;
    const rate = `${formatBytes((bytes / elapsed) * 1000)}/s`;
    let parts = [formatBytes(bytes), rate];
    if (totalBytes) {
      const share = Math.min(bytes / totalBytes, 1);
      const bar = '#'.repeat(share * BAR_WIDTH).padEnd(BAR_WIDTH, '-');
      const left = share > 0 ? `${formatDuration(elapsed / share - elapsed)} left` : '';
      parts = [
        `[${bar}] ${Math.floor(share * 100)}%`,
        `${formatBytes(bytes)} of ${formatBytes(totalBytes)}`,
        rate,
        left,
      ];
    }
    // A line that wraps could not be erased.
    this.#terminal.write(ERASE_LINE + [...parts, phase ?? ''].join('  ').slice(0, (this.#terminal.columns || 80) - 1));
  }

  hide(): void {
    if (this.#drawn !== undefined) this.#terminal.write(ERASE_LINE);
    this.#drawn = undefined;
  }
}
