// Extracts an archive with extract-zip.
import extract from 'extract-zip';

const [archive, dir] = process.argv.slice(2);
await extract(archive, { dir });
