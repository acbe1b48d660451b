// The text of a manifest, as the writer would make it of these entries.
import { externalAttributesFor } from '#internal/engine/format/attributes.js';
import { manifestLine } from '#internal/signing/jobs.js';
import { manifestHead } from '#internal/signing/new-manifest.js';

const lineOf = ({ name, type, mode, size, sha256 }) =>
  manifestLine(name, externalAttributesFor(type, mode), size, sha256);

export const manifestText = (manifest) => manifestHead(manifest) + manifest.entries.map(lineOf).join('');
