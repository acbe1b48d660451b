// A manifest that is being written: its lines are added in the order of the archive, and then it is signed.
import type { KeyObject } from 'node:crypto';
import { utf8 } from '../engine/base/bytes.js';
import { quote, ZipError } from '../engine/base/errors.js';
import { Cost } from '../engine/pool/job.js';
import type { Lane } from '../engine/pool/lane.js';
import { signBytes } from './jobs.js';
import { hashFor } from './keys.js';
import { isLabel, MANIFEST_NAME } from './manifest.js';
import { checkManifestSize, SIGNING_PREFIX } from './signed-manifest.js';

/** For the line of the longest signature, that of a 16,384-bit RSA key. Until then, the signing prefix ends there. */
const ROOM_IN_FRONT = 4096;
const LONGEST_TEXT = 256 << 20;

/** The lines in front of the entries. Throws for a name or version that could not be installed. */
export function manifestHead(labels: { name?: string | undefined; version?: string | undefined }): string {
  let head = 'format 1\n';
  for (const field of ['name', 'version'] as const) {
    const value = labels[field];
    if (value === undefined) continue;
    const expected = `Expected a package ${field} of 1 to 255 characters, none a control character`;
    if (!isLabel(value)) throw new ZipError('INVALID_ARGUMENT', `${expected}, found ${quote(String(value))}`);
    head += `${field} ${JSON.stringify(value)}\n`;
  }
  return head;
}

/** The most bytes that the line of an entry takes. JSON escapes a character with up to six. */
export const longestLine = (name: string): number => 101 + 6 * name.length;

export class NewManifest {
  /** One buffer from the start, because joining would need the memory twice. What stays untouched costs none. */
  readonly #bytes: Buffer;
  #end = ROOM_IN_FRONT;

  constructor(head: string, mostLineBytes: number) {
    this.#bytes = Buffer.alloc(ROOM_IN_FRONT + Math.min(Buffer.byteLength(head) + mostLineBytes, LONGEST_TEXT));
    this.add(utf8(head));
  }

  add(lines: Uint8Array): void {
    checkManifestSize(this.#end - ROOM_IN_FRONT + lines.length);
    this.#bytes.set(lines, this.#end);
    this.#end += lines.length;
  }

  /** The content of the manifest entry. Nothing can be added afterwards. */
  async sign(key: KeyObject, lane: Lane): Promise<Uint8Array> {
    const start = ROOM_IN_FRONT - SIGNING_PREFIX.length;
    this.#bytes.write(SIGNING_PREFIX, start);
    const keyPem = key.export({ type: 'pkcs8', format: 'pem' }) as string;
    const input = { bytes: new Uint8Array(this.#bytes.buffer, 0, this.#end), start, hash: hashFor(key), keyPem };
    // The time that RSA takes grows with the cube of the key's length.
    const cost = Cost.copy(this.#end) + (key.asymmetricKeyDetails?.modulusLength ?? 0) ** 3 / 2 ** 18;
    const { bytes, signature } = await lane.run(signBytes, input, cost, MANIFEST_NAME);
    const line = utf8(`signature ${signature}\n\n`);
    const content = bytes.subarray(ROOM_IN_FRONT - line.length);
    content.set(line);
    checkManifestSize(content.length);
    return content;
  }
}
