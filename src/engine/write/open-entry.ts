// An entry whose data reaches the output piece by piece. This puts its header, its encryption and its index around them.

import { NO_BYTES } from '../base/bytes.js';
import { crc32 } from '../codec/crc32.js';
import { Flag, MAX_UINT16, Method, Version } from '../format/constants.js';
import type { Totals } from '../format/data-descriptor.js';
import { type EntryRecord, writeLocalHeader } from '../format/layout.js';
import { indexNameOf } from '../format/sozip.js';
import {
  createEncryptor,
  type Encryption,
  type Encryptor,
  encryptionOverhead,
  markEncrypted,
  statedCrc,
} from './encryption.js';
import type { BegunEntry, Forecast } from './header-writer.js';
import type { WriterParts } from './writer-parts.js';

/** Sizes that it is given are those before encryption. It may be used only in steps of the output queue. */
export class OpenEntry {
  readonly #parts: WriterParts;
  readonly #begun: BegunEntry;
  readonly #encryption: Encryption;
  readonly #encryptor: Encryptor | undefined;
  #dataLength = 0;

  /** Writes the header of a record that has its method. `known` is its totals, or else what can be said of them. */
  constructor(parts: WriterParts, record: EntryRecord, encryption: Encryption, known: Totals | Forecast) {
    const { password } = parts.settings;
    this.#parts = parts;
    this.#encryption = encryption;
    parts.progress.entry = record.label;
    markEncrypted(record, encryption);
    if ('largest' in known) {
      // ZipCrypto's header needs the CRC, unless a descriptor follows.
      if (encryption === 'zipcrypto') record.flags |= Flag.dataDescriptor;
      this.#begun = parts.headers.begin(record, { ...known, largest: known.largest + encryptionOverhead(encryption) });
    } else this.#begun = parts.headers.begin(Object.assign(record, this.#stated(known)));
    this.#encryptor = encryption && password ? createEncryptor(encryption, password, record) : undefined;
    if (this.#encryptor) parts.output.give(this.#encryptor.header);
  }

  /** The bytes of data so far. */
  get dataLength(): number {
    return this.#dataLength;
  }

  /** Takes bytes that nothing else uses. `size` is that of the content so far, if it is counted on the way. */
  write(bytes: Uint8Array, size = 0): void {
    this.#dataLength += bytes.length;
    this.#parts.output.give(this.#encryptor?.update(bytes) ?? bytes);
    this.#parts.headers.checkSizes(this.#begun, this.#stated({ crc32: 0, size, compressedSize: this.#dataLength }));
  }

  /** Counts data that the sink does not want. */
  skip(count: number): void {
    this.#dataLength += count;
    this.#parts.output.skip(count);
  }

  /** `index` is the SOZip index of the data. It is left out where no reader could use it. */
  end({ size, crc32 }: Pick<Totals, 'size' | 'crc32'>, index?: Uint8Array): void {
    const { headers, output, settings } = this.#parts;
    if (this.#encryptor) output.give(this.#encryptor.finish());
    Object.assign(this.#begun.record, this.#stated({ size, crc32, compressedSize: this.#dataLength }));
    headers.end(this.#begun);
    if (index && !this.#encryptor && settings.partSize === Infinity) this.#writeIndex(index);
  }

  #stated({ size, crc32, compressedSize }: Totals): Totals {
    const encryption = this.#encryption;
    return {
      size,
      crc32: statedCrc(encryption, crc32),
      compressedSize: compressedSize + encryptionOverhead(encryption),
    };
  }

  /** The index is the content of a stored entry that the central directory does not list. */
  #writeIndex(index: Uint8Array): void {
    const { record } = this.#begun;
    const { output } = this.#parts;
    const hidden: EntryRecord = {
      ...record,
      name: indexNameOf(record.name),
      flags: record.flags & Flag.utf8,
      method: Method.store,
      versionNeeded: Version.base,
      crc32: crc32(index),
      size: index.length,
      compressedSize: index.length,
      localExtra: NO_BYTES,
      align: 1,
    };
    if (hidden.name.length > MAX_UINT16) return;
    writeLocalHeader(output.cursor, hidden, { disk: 0, offset: 0, sizes: 'narrow' });
    output.give(index);
  }
}
