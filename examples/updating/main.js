// examples/updating/main.js: an app that updates itself. It lies in "build", beside key.pub.pem and its other files.
import { readFile } from 'node:fs/promises';
import { Updater } from 'zipflume';

// Node has resolved the link, so this is maps/versions/VERSION/files/, which no update changes.
const own = (path) => new URL(path, import.meta.url);
console.log(await readFile(own('greeting.txt'), 'utf8'));

const publicKey = await readFile(own('key.pub.pem'));
const updater = new Updater('https://example.com/maps.zip', own('../../..'), { publicKey });
try {
  const { updated, packageVersion, bytesIn } = await updater.update();
  if (updated) console.log(`Version ${packageVersion} took ${bytesIn} bytes, and runs from the next start.`);
} catch (error) {
  console.log(`This version stays: ${error.message}`);
}
