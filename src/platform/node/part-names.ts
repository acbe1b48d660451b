// What the parts of a split archive are called, for those who write them and those who join them.

/** The name of a part of the split archive at `path`, counted from zero: `.z01`, `.z02` … `.z100`. The last is `path`. */
export function partPath(path: string, index: number): string {
  const letter = path.endsWith('.ZIP') ? 'Z' : 'z';
  return `${path.replace(/\.zip$/i, '')}.${letter}${String(index + 1).padStart(2, '0')}`;
}
