// Lists the files of a folder, for the peers that do not walk one.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';

/** The paths of the files under a folder, for the programs that do not walk one themselves. */
export function filesUnder(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? filesUnder(path) : path;
  });
}
