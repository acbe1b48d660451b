// Extracts an archive with Electron's native extractor.
import extract from '@electron-internal/extract-zip';

const [archive, dir] = process.argv.slice(2);
await extract(archive, { dir });
