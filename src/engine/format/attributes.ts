// File types and permissions in the external attributes.

/** What an entry holds. */
export type EntryType = 'file' | 'directory' | 'symlink';

export const HOST_UNIX = 3;
const HOST_MACOS = 19;
/** FAT, HPFS, NTFS as APPNOTE and as Info-ZIP number it, and VFAT. */
const DOS_HOSTS = [0, 6, 10, 11, 14];
const TYPE_MASK = 0o170000;
const TYPE_BITS = { file: 0o100000, directory: 0o040000, symlink: 0o120000 } as const;
export const PERMISSION_MASK = 0o7777;
export const DEFAULT_MODE = { file: 0o644, directory: 0o755, symlink: 0o777 } as const;
const OWNER_WRITE = 0o200;
const OWNER_EXECUTE = 0o100;
const DOS_READ_ONLY = 0x01;
const DOS_DIRECTORY = 0x10;
/** 7-Zip sets this on any host to say that the upper half holds a Unix mode. */
const DOS_HAS_UNIX_MODE = 0x8000;

/** Whether the entry was made where a backslash separates folders. */
export function isDosHost(versionMadeBy: number): boolean {
  return DOS_HOSTS.includes(versionMadeBy >> 8);
}

export function externalAttributesFor(type: EntryType, mode: number): number {
  const dos = (mode & OWNER_WRITE ? 0 : DOS_READ_ONLY) | (type === 'directory' ? DOS_DIRECTORY : 0);
  return (((TYPE_BITS[type] | (mode & PERMISSION_MASK)) << 16) | dos) >>> 0;
}

/** Keeps only whether a file is executable, as Git does, so that a umask leaves no trace. */
export function normalizeMode(type: EntryType, mode: number): number {
  return type === 'file' && mode & OWNER_EXECUTE ? 0o755 : DEFAULT_MODE[type];
}

/** The type and permission bits, or 0 if the writer recorded none. */
export function unixModeOf(versionMadeBy: number, externalAttributes: number): number {
  const host = versionMadeBy >> 8;
  const hasMode = host === HOST_UNIX || host === HOST_MACOS || (externalAttributes & DOS_HAS_UNIX_MODE) !== 0;
  return hasMode ? externalAttributes >>> 16 : 0;
}

export function statedMode(unixMode: number): number | undefined {
  return unixMode === 0 ? undefined : unixMode & PERMISSION_MASK;
}

/** FIFOs and devices count as files: Info-ZIP records a FIFO mode for whatever it reads from a pipe. */
export function typeOfMode(unixMode: number): EntryType {
  const bits = unixMode & TYPE_MASK;
  if (bits === TYPE_BITS.symlink) return 'symlink';
  return bits === TYPE_BITS.directory ? 'directory' : 'file';
}

export function typeOfAttributes(versionMadeBy: number, externalAttributes: number): EntryType {
  const unixMode = unixModeOf(versionMadeBy, externalAttributes);
  if (unixMode & TYPE_MASK) return typeOfMode(unixMode);
  return externalAttributes & DOS_DIRECTORY ? 'directory' : 'file';
}
