// Sizes and times as people write and read them.
import { InvalidArgumentError } from 'commander';

const PREFIXES = 'kmgt';

/** `500`, `64k`, `1.5GB` or `2GiB`. Every prefix counts in 1024s, as in Info-ZIP and 7-Zip. */
export function parseSize(text: string): number {
  const [, digits, prefix] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(text.trim()) ?? [];
  if (digits === undefined) throw new InvalidArgumentError('Expected a size such as 500, 64k, 10m or 2g.');
  return Math.floor(Number(digits) * 1024 ** (prefix ? PREFIXES.indexOf(prefix.toLowerCase()) + 1 : 0));
}

export function parseCount(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError('Expected a whole number.');
  return Number(text);
}

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bytes, 1)) / 3), 4);
  return power === 0 ? `${Math.round(bytes)} B` : `${(bytes / 1000 ** power).toFixed(1)} ${'kMGT'[power - 1]}B`;
}

export function formatDuration(milliseconds: number): string {
  const seconds = Math.round(milliseconds / 1000);
  if (seconds >= 3600) return `${Math.floor(seconds / 3600)} h ${Math.floor(seconds / 60) % 60} min`;
  if (seconds >= 60) return `${Math.floor(seconds / 60)} min ${seconds % 60} s`;
  return `${(milliseconds / 1000).toFixed(seconds < 10 ? 2 : 0)} s`;
}

export function formatEntries(count: number): string {
  return `${count} ${count === 1 ? 'entry' : 'entries'}`;
}
