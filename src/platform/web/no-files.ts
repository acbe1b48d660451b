// The part of `#platform` that is about paths. The web has none, so each call says what to give instead.
import { quote } from '../../engine/base/errors.js';
import type { JobFiles } from '../../engine/pool/job.js';
import type { FileIdentity } from '../types.js';
import { needsNode } from './needs-node.js';

const refusing =
  (instead: string) =>
  (path: unknown): never => {
    throw needsNode(
      typeof path === 'string' || path instanceof URL ? `The path ${quote(String(path))}` : 'A path',
      instead,
    );
  };

const refuseInput = refusing('Give a File, a directory handle, or a name with its data.');

export const openFileSource = refusing(
  'Give bytes, a Blob, a stream or a whole URL, such as new URL(path, location.href).',
);
export const openFileDestination = refusing('Give a WritableStream, or use zipBytes() or zipStream().');
export const toPath = (_name: string, path: string | URL): never => refusing('Give bytes, a stream or a handle.')(path);

export {
  refuseInput as inspectPath,
  refuseInput as loadFile,
  refuseInput as locateInput,
  refuseInput as rootEntry,
  refuseInput as streamFile,
  refuseInput as walk,
};

export const loadGitignore = (): Promise<never> => Promise.reject(needsNode('The option gitignore'));
export const exists = (): boolean => false;
export const isSameFile = (): boolean => false;
export const filesBehind = async (): Promise<FileIdentity[]> => [];
export const resolveFolder = (): string => '';
export const globOfNames = (glob: string): string => glob;

export const noJobFiles: JobFiles = { readRegion: refuseInput, readInput: refuseInput };
