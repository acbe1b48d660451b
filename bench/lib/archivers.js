// The command with which each tool archives the current folder, at its default level.
import { commonsCompressCommand } from './commons-compress.js';
import { node26Program, nodeProgram, shellCommand, zipflumeCommand } from './processes.js';

export const ARCHIVERS = {
  zipflume: (archive, ...flags) => zipflumeCommand('zip', archive, '.', '-q', ...flags),
  'zipflume-library': (archive) => nodeProgram('create-zipflume', archive),
  archiver: (archive) => nodeProgram('create-archiver', archive),
  // archiver's default is level 1, where everyone else's is 6 or its like.
  'archiver-6': (archive) => nodeProgram('create-archiver', archive, 6),
  'commons-compress': commonsCompressCommand,
  pigz: (archive) => shellCommand('tar -cf - . | pigz > "$1"', [archive]),
  zip: (archive) => ['zip', '-qr', archive, '.'],
  '7z': (archive, ...flags) => ['7z', 'a', '-tzip', '-bd', ...flags, archive, '.'],
  'node-26': (archive) => node26Program('create-node', archive),
  yazl: (archive) => nodeProgram('create-yazl', archive),
  fflate: (archive) => nodeProgram('create-fflate', archive),
};
