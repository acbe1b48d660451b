// examples/updating/publish.js: signs the folder "build" as a new version. Run: node publish.js 1.4.0
import { copyFile, mkdir, readdir } from 'node:fs/promises';
import { makePatches, zip } from 'zipflume';

const [packageVersion] = process.argv.slice(2);
for (const folder of ['site', 'releases']) await mkdir(folder, { recursive: true });

await zip('.', 'site/maps.zip', { cwd: 'build', signKey: 'key.pem', packageName: 'maps', packageVersion, force: true });

// Patches lead from each release that users may still have.
const older = (await readdir('releases')).map((name) => `releases/${name}`);
if (older.length > 0) await makePatches('site/maps.zip', older);
await copyFile('site/maps.zip', `releases/${packageVersion}.zip`);
