// Extracts an archive with adm-zip.
import AdmZip from 'adm-zip';

const [archive, destination] = process.argv.slice(2);
new AdmZip(archive).extractAllTo(destination, true);
