// What the kernel says of a central directory's headers, a block at a time. A large directory keeps only its latest block.

import {
  MOST_DESCRIBED_HEADERS as BLOCK_PLACES,
  type DescribedHeaders,
  describeHeaders,
  FACTS_PER_HEADER,
  Fact,
} from '../codec/plain-entries.js';
import type { Lane } from '../pool/lane.js';
import type { Row } from './row.js';
import { forEachInSteps } from './steps.js';

/** As many headers as the kernel describes at once, from the place `first` on. */
export interface Block extends DescribedHeaders {
  first: number;
  /** Made when the first is asked for. */
  rows: (Row | undefined)[] | undefined;
}

export interface DirectoryHeaders {
  readonly count: number;
  readonly isSmall: boolean;
  headerBytes(place: number, count: number): Uint8Array;
}

export class HeaderBlocks {
  readonly #kept: Block[] = [];
  #latest: Block | undefined;
  readonly #directory: DirectoryHeaders;
  readonly #seed: number;

  /** `seed` is that of the index of names. */
  constructor(directory: DirectoryHeaders, seed: number) {
    this.#directory = directory;
    this.#seed = seed;
  }

  /** The block that has this place, if it is at hand. */
  known(place: number): Block | undefined {
    const first = place - (place % BLOCK_PLACES);
    return this.#latest?.first === first ? this.#latest : this.#kept[first / BLOCK_PLACES];
  }

  at(place: number): Block {
    return this.known(place) ?? this.#describe(place - (place % BLOCK_PLACES));
  }

  /** In the order of the directory, with pauses for the event loop. */
  forEach(lane: Lane, visit: (block: Block) => void): Promise<void> | undefined {
    const blocks = Math.ceil(this.#directory.count / BLOCK_PLACES);
    return forEachInSteps(blocks, lane, (block) => visit(this.at(block * BLOCK_PLACES)), 1);
  }

  /** Empty or undefined unless the name is plain, and its block is at hand. */
  knownName(place: number): string | undefined {
    const block = this.known(place);
    const at = (place % BLOCK_PLACES) * FACTS_PER_HEADER;
    return block?.names.slice(block.facts[at + Fact.nameStart], block.facts[at + Fact.nameEnd]);
  }

  forgetRows(): void {
    for (const block of [...this.#kept, this.#latest]) if (block) block.rows = undefined;
  }

  #describe(first: number): Block {
    const directory = this.#directory;
    const count = Math.min(BLOCK_PLACES, directory.count - first);
    const spare = directory.isSmall ? undefined : this.#latest?.facts;
    const { facts, names } = describeHeaders(directory.headerBytes(first, count), count, this.#seed, spare);
    this.#latest = { first, count, facts, names, rows: undefined };
    if (directory.isSmall) this.#kept[first / BLOCK_PLACES] = this.#latest;
    return this.#latest;
  }
}
