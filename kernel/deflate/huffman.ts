// Builds length-limited Huffman codes: from the counts of symbols to their code lengths, and from those to the
// codewords that header.ts and encode.ts write.
import { add32, clear, get8, get32, set8, set32 } from '../arrays';
import { CODED_SYMBOLS, CODES_OF_LENGTH, PER_LENGTH_BYTES, surveyLengths } from '../canonical';
import { LITLEN_SLOTS, MAX_CODE_BITS, reverseBits } from '../format';

// A leaf is a symbol's count above the symbol itself, so that sorting leaves sorts symbols.
const SYMBOL_BITS: u32 = 9;
const SYMBOL_MASK: u32 = (1 << SYMBOL_BITS) - 1;
const LEAVES = <u32>memory.data((LITLEN_SLOTS + 1) * 4, 16);
const SPARE_LEAVES = <u32>memory.data((LITLEN_SLOTS + 1) * 4, 16);

/** Few buckets are quick to clear and to sum, and one or two passes still sort a small block. */
const RADIX_BITS: u32 = 6;
const RADIX: u32 = 1 << RADIX_BITS;
const BUCKETS = <u32>memory.data(RADIX * 4, 16);

// The tree's inner nodes, in the order they are made. The root is the last.
const WEIGHTS = <u32>memory.data(LITLEN_SLOTS * 4, 16);
const PARENTS = <u32>memory.data(LITLEN_SLOTS * 4, 16);
const DEPTHS = <u32>memory.data(LITLEN_SLOTS * 4, 16);

const NEXT_CODEWORD = <u32>memory.data(PER_LENGTH_BYTES, 16);

/** Lists the symbols that occur, and returns their number. */
function gatherLeaves(counts: u32, symbols: u32): u32 {
  let leaves: u32 = 0;
  for (let symbol: u32 = 0; symbol < symbols; symbol++) {
    const count = get32(counts, symbol);
    set32(LEAVES, leaves, (count << SYMBOL_BITS) | symbol);
    leaves += u32(count !== 0);
  }
  // A complete code has at least two codewords, and Windows Explorer refuses any other kind.
  if (leaves === 0) set32(LEAVES, leaves++, 0);
  if (leaves === 1) set32(LEAVES, leaves++, u32((get32(LEAVES, 0) & SYMBOL_MASK) === 0));
  return leaves;
}

function sortByDigit(source: u32, target: u32, leaves: u32, shift: u32): void {
  clear(BUCKETS, RADIX * 4);
  for (let index: u32 = 0; index < leaves; index++) add32(BUCKETS, (get32(source, index) >> shift) % RADIX, 1);
  for (let digit: u32 = 0, start: u32 = 0; digit < RADIX; digit++) {
    const size = get32(BUCKETS, digit);
    set32(BUCKETS, digit, start);
    start += size;
  }
  for (let index: u32 = 0; index < leaves; index++) {
    const leaf = get32(source, index);
    set32(target, add32(BUCKETS, (leaf >> shift) % RADIX, 1), leaf);
  }
}

/** Sorts the rarest first, and returns the array that holds the result. */
function sortLeaves(leaves: u32): u32 {
  let usedBits: u32 = 0;
  for (let index: u32 = 0; index < leaves; index++) usedBits |= get32(LEAVES, index);
  let sorted = LEAVES;
  for (let shift = SYMBOL_BITS; shift < 32 - clz(usedBits); shift += RADIX_BITS) {
    const target = sorted === LEAVES ? SPARE_LEAVES : LEAVES;
    sortByDigit(sorted, target, leaves, shift);
    sorted = target;
  }
  return sorted;
}

/** Huffman's algorithm. Nodes are made in order of weight, so two queues do the work of a heap. */
function buildTree(sorted: u32, leaves: u32): void {
  // The heaviest possible weight ends each queue.
  set32(sorted, leaves, u32.MAX_VALUE);
  let nextLeaf: u32 = 0;
  let nextNode: u32 = 0;
  for (let node: u32 = 0; node < leaves - 1; node++) {
    set32(WEIGHTS, node, u32.MAX_VALUE);
    let weight: u32 = 0;
    for (let child = 0; child < 2; child++) {
      const leafWeight = get32(sorted, nextLeaf) >> SYMBOL_BITS;
      const nodeWeight = get32(WEIGHTS, nextNode);
      // If the leaf is taken instead, a later turn overwrites this.
      set32(PARENTS, nextNode, node);
      weight += min(leafWeight, nodeWeight);
      nextLeaf += u32(leafWeight <= nodeWeight);
      nextNode += u32(leafWeight > nodeWeight);
    }
    set32(WEIGHTS, node, weight);
  }
}

/**
 * Counts the codewords of each length. From the root down, each inner node splits one codeword into two longer
 * ones, so the code is complete at every step. A node that lies too deep splits the longest codeword that it may.
 */
function countLengths(leaves: u32, maxBits: u32): void {
  const root = leaves - 2;
  clear(CODES_OF_LENGTH, PER_LENGTH_BYTES);
  set32(CODES_OF_LENGTH, 1, 2);
  set32(DEPTHS, root, 0);
  for (let node = root; node-- > 0; ) {
    const depth = get32(DEPTHS, get32(PARENTS, node)) + 1;
    set32(DEPTHS, node, depth);
    let length = min(depth, maxBits - 1);
    while (get32(CODES_OF_LENGTH, length) === 0) length--;
    add32(CODES_OF_LENGTH, length, -1);
    add32(CODES_OF_LENGTH, length + 1, 2);
  }
}

/** Gives each symbol its code length, or 0 if it has no codeword. `lengths` is cleared in whole vectors. */
export function chooseLengths(counts: u32, symbols: u32, maxBits: u32, lengths: u32): void {
  const leaves = gatherLeaves(counts, symbols);
  const sorted = sortLeaves(leaves);
  buildTree(sorted, leaves);
  countLengths(leaves, maxBits);
  clear(lengths, symbols);
  for (let length = maxBits, leaf: u32 = 0; length > 0; length--) {
    const end = leaf + get32(CODES_OF_LENGTH, length);
    for (; leaf < end; leaf++) set8(lengths, get32(sorted, leaf) & SYMBOL_MASK, length);
  }
}

/** Gives each symbol that has a length its canonical codeword, ready to write. */
export function assignCodewords(lengths: u32, symbols: u32, codewords: u32): void {
  const coded = surveyLengths(lengths, symbols);
  for (let length: u32 = 1, first: u32 = 0; length <= MAX_CODE_BITS; length++) {
    set32(NEXT_CODEWORD, length, first);
    first = (first + get32(CODES_OF_LENGTH, length)) << 1;
  }
  for (let index: u32 = 0; index < coded; index++) {
    const symbol = get32(CODED_SYMBOLS, index);
    const length = get8(lengths, symbol);
    set32(codewords, symbol, reverseBits(add32(NEXT_CODEWORD, length, 1), length));
  }
}
