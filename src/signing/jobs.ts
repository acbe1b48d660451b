// The jobs of a manifest: one lists a range of rows with their digests, one signs the whole text, and one verifies it.
import type * as Crypto from 'node:crypto';
import { HOST_UNIX, PERMISSION_MASK, typeOfAttributes } from '../engine/format/attributes.js';
import type { Job } from '../engine/pool/job.js';
import {
  type PackedRows,
  packRowsWith,
  type ReadRows,
  type RowsInput,
  type RowVisitor,
  readRows,
  valueAt,
} from '../engine/write/rows-job.js';
import { builtin } from '../platform/node/primitives.js';

/** Every worker loads this file, and few need to load that. */
const crypto = (): typeof Crypto => builtin('node:crypto') as typeof Crypto;

/** An entry's line in a manifest, as docs/package-format.md specifies it. */
export function manifestLine(name: string, externalAttributes: number, size: number, sha256: string): string {
  const type = typeOfAttributes(HOST_UNIX << 8, externalAttributes);
  const permissions = ((externalAttributes >>> 16) & PERMISSION_MASK).toString(8).padStart(4, '0');
  return `${type} ${permissions} ${size} ${sha256} ${JSON.stringify(name)}\n`;
}

export interface ListInput extends RowsInput {
  /** Whether the rows are packed too, from the same reading. */
  packs: boolean;
  /** For the lines. As strings, those of a million rows would stay in the caller's heap until a full collection. */
  scratch: Uint8Array;
}

export const listRows: Job<ListInput, (ReadRows | PackedRows) & { scratch: Uint8Array }> = {
  name: 'listRows',
  run(input, files) {
    const { hash, createHash } = crypto();
    const lines: string[] = [];
    const list: RowVisitor = (row, name, content) => {
      // `hash`, from Node 20.12 on, takes half the time for a small file.
      const sha256 = hash ? hash('sha256', content) : createHash('sha256').update(content).digest('hex');
      lines.push(manifestLine(name, valueAt(input.rows.attributes, row), content.length, sha256));
    };
    const found = (input.packs ? packRowsWith : readRows)(input, files, list);
    const text = lines.join('');
    const length = Buffer.byteLength(text);
    const room = Buffer.from(input.scratch.length < length ? new ArrayBuffer(2 * length) : input.scratch.buffer);
    return { ...found, scratch: new Uint8Array(room.buffer, 0, room.write(text)) };
  },
};

export interface SignInput {
  /** The message is what stands from `start` on. They are handed back. */
  bytes: Uint8Array;
  start: number;
  hash: string | null;
  keyPem: string;
}

/** Node's own signing in the background copies the message on the calling thread, and a manifest can have 256 MiB. */
export const signBytes: Job<SignInput, { bytes: Uint8Array; signature: string }> = {
  name: 'signBytes',
  run: ({ bytes, start, hash, keyPem }) => ({
    bytes,
    signature: crypto().sign(hash, bytes.subarray(start), crypto().createPrivateKey(keyPem)).toString('base64'),
  }),
};

export interface VerifyInput {
  /** The message. */
  bytes: Uint8Array;
  signatures: string[];
  keys: { hash: string | null; pem: string }[];
}

/** Whether any of the keys has made any of the signatures. */
export const verifyBytes: Job<VerifyInput, { isSigned: boolean; bytes: Uint8Array }> = {
  name: 'verifyBytes',
  run({ bytes, signatures, keys }) {
    const verifies = ({ hash, pem }: VerifyInput['keys'][number], signature: string): boolean => {
      try {
        return crypto().verify(hash, bytes, pem, Buffer.from(signature, 'base64'));
      } catch {
        // A signature of the wrong shape for this key.
        return false;
      }
    };
    // An idle worker would not collect so large a buffer for a long time.
    return { isSigned: keys.some((key) => signatures.some((signature) => verifies(key, signature))), bytes };
  },
};

export const signingJobs = [listRows, signBytes, verifyBytes];
