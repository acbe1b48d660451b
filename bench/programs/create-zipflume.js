import { zip } from '../../dist/esm/index.js';

await zip('.', process.argv[2]);
