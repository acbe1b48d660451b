// Has the library zip a number of tiny entries that it is handed one by one. Arguments: the archive, the number.
import { zip } from '../../dist/esm/index.js';

const [archive, count] = process.argv.slice(2);

function* entries() {
  for (let index = 0; index < Number(count); index++)
    yield { name: `folder-${index % 1000}/file-${index}.txt`, data: `The content of file ${index}.\n` };
}

await zip(entries(), archive, { force: true });
