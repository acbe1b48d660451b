// Zips the current folder with the library, in place of the command.
import { zip } from '../../dist/esm/index.js';

await zip('.', process.argv[2]);
