// What the parts of a split archive are called, for those who write them and those who join them.

/**
 * The name of a part of the split archive at `path`, counted from zero: `.z01`, `.z02` … `.z100`, or `.zx01` and so on
 * for a `.zipx`, as WinZip has it. The last part is `path`.
 */
export function partPath(path: string, index: number): string {
  const letters = /\.zipx$/i.test(path) ? 'zx' : 'z';
  const number = String(index + 1).padStart(2, '0');
  return `${path.replace(/\.zipx?$/i, '')}.${/\.ZIPX?$/.test(path) ? letters.toUpperCase() : letters}${number}`;
}

/** The name of the last part, if `path` is named like an earlier one. */
export function lastPartPath(path: string): string | undefined {
  const [, stem, z, x] = /^(.*)\.(z)(x?)\d\d+$/is.exec(path) ?? [];
  return stem === undefined ? undefined : `${stem}.${z === 'Z' ? 'ZIP' : 'zip'}${x}`;
}
