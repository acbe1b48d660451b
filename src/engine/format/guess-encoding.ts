// Guesses the encoding of file names. It is loaded on first use.
//
// Each reading of the names gets a cost: the negative logarithm of how likely its characters are. chardet is made for
// prose, and knows no DOS code page, so it only adds what it knows of the commonest characters of East Asia.

import { analyse } from 'chardet';
import { concat } from '../base/bytes.js';
import { type Charset, loadCharset } from './charset.js';
import { SLASH } from './constants.js';

/** The first and last code of a block, how many characters it has, and its share of ordinary text. */
type Block = readonly [first: number, last: number, characters: number, share: number];

interface WideEncoding {
  name: string;
  inChardet: string;
  /** The cost of the encoding itself: rarer ones need more evidence. */
  rarity: number;
  /** Whether the second byte of a common character can be below 0xa1. */
  hasLowSeconds: boolean;
  blocks: readonly Block[];
}

/** Each national standard keeps its common characters together, apart from the rare ones. */
const WIDE_ENCODINGS: readonly WideEncoding[] = [
  {
    name: 'gbk',
    inChardet: 'GB18030',
    rarity: 0,
    hasLowSeconds: false,
    blocks: [
      [0xb0a1, 0xd7f9, 3755, 0.95],
      [0xa1a1, 0xa3fe, 282, 0.03],
      [0xd8a1, 0xf7fe, 3008, 0.01],
    ],
  },
  {
    name: 'shift_jis',
    inChardet: 'Shift_JIS',
    rarity: 0,
    hasLowSeconds: true,
    blocks: [
      [0x829f, 0x8396, 170, 0.42],
      [0x889f, 0x9872, 2965, 0.5],
      [0x8140, 0x829a, 200, 0.06],
      [0xa6, 0xdf, 58, 0.005],
    ],
  },
  {
    name: 'euc-kr',
    inChardet: 'EUC-KR',
    rarity: 0.5,
    hasLowSeconds: false,
    blocks: [
      [0xb0a1, 0xc8fe, 2350, 0.98],
      [0xa1a1, 0xa3fe, 282, 0.01],
    ],
  },
  {
    name: 'big5',
    inChardet: 'Big5',
    rarity: 1,
    hasLowSeconds: true,
    blocks: [
      [0xa440, 0xc67e, 5401, 0.96],
      [0xa140, 0xa3bf, 408, 0.03],
    ],
  },
  {
    name: 'euc-jp',
    inChardet: 'EUC-JP',
    rarity: 4,
    hasLowSeconds: false,
    blocks: [
      [0xa4a1, 0xa5f6, 170, 0.42],
      [0xb0a1, 0xcfd3, 2965, 0.5],
      [0xa1a1, 0xa3fa, 200, 0.06],
    ],
  },
];

interface Alphabets {
  /** Each with its rarity. DOS pages come first, because Windows writes names in those. */
  pages: Readonly<Record<string, number>>;
  /** Whether its letters stand among those of ASCII, or make words of their own. */
  isLatin: boolean;
  /** For each language, its letters beyond ASCII from the commonest down. */
  languages: readonly string[];
}

const ALPHABETS: readonly Alphabets[] = [
  {
    pages: { cp437: 0, cp850: 0.1, 'windows-1252': 1 },
    isLatin: true,
    languages: ['üäöß', 'éèàêçôîâùûëïœ', 'óíáéñúü', 'ãçáéíóõêúâôà', 'àèùòéì', 'äåöøæé'],
  },
  {
    pages: { cp866: 0, 'windows-1251': 1, 'koi8-r': 4 },
    isLatin: false,
    languages: ['оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфіёъїєґ'],
  },
  {
    pages: { cp852: 1.5, 'windows-1250': 2.5 },
    isLatin: true,
    languages: ['łężąóśćńź', 'íáéěýřčžšůúňťďľô', 'áéöőóíüúű', 'čšžćđ', 'ăţîşâ'],
  },
  { pages: { cp857: 2, 'windows-1254': 3 }, isLatin: true, languages: ['ıüşçğöİ'] },
  { pages: { cp737: 3, 'windows-1253': 4 }, isLatin: false, languages: ['αοτιενσρπκμςυηλάίόέγδωήύχθφώβξζψ'] },
];

const Cost = {
  ascii: 3,
  /** A character that no list expects. */
  odd: 10,
  oddPair: 15,
  invalid: 40,
  /** A Latin word has few letters beyond ASCII, and fewer side by side. */
  accent: 2,
  secondAccent: 1.5,
  /** A letter of ASCII that touches one of another script. */
  mixedWord: 4,
  mixedWideWord: 1.5,
  /** A capital inside a word, or a change back to small letters after several. */
  capital: 1,
  oddCase: 4,
  /** The most that chardet's word is worth, for each character and in all. */
  commonCharacter: 1.5,
  commonCharacters: 60,
};
/** A lead of this much makes one reading 150 times as likely as the next. */
const SURE_LEAD = 5;
/** chardet says nothing about fewer characters. */
const LEAST_CHARDET_BYTES = 400;

interface Reading {
  name: string;
  cost: number;
  text: string;
}

/** `names` are not UTF-8. No more than `mostBytes` of them are judged. */
export async function guessEncoding(names: Uint8Array[], mostBytes: number): Promise<{ name: string; sure: boolean }> {
  const words = distinctParts(names, mostBytes);
  const readings = [...(await wideReadings(words)), ...(await narrowReadings(words))];
  const [best, ...others] = readings.sort((left, right) => left.cost - right.cost) as [Reading, ...Reading[]];
  const rival = others.find(({ text }) => text !== best.text);
  return { name: best.name, sure: (rival?.cost ?? Infinity) - best.cost >= SURE_LEAD && !isStrained(best, words) };
}

/** A reading can be the best of all and still be bad, if the real encoding is none of these. */
function isStrained({ cost }: Reading, words: Uint8Array[]): boolean {
  const bytes = concat(words);
  const high = bytes.filter((byte) => byte >= 0x80).length;
  return cost - (bytes.length - high) * Cost.ascii > high * 6;
}

/** A folder counts once, however many files it holds. No encoding has a slash inside a character. */
function distinctParts(names: Uint8Array[], mostBytes: number): Uint8Array[] {
  const parts = new Map<string, Uint8Array>();
  let room = mostBytes;
  for (const name of names) {
    for (let start = 0, end = 0; start < name.length && room > 0; start = end + 1) {
      end = name.indexOf(SLASH, start);
      if (end < 0) end = name.length;
      const part = name.subarray(start, end);
      const key = part.join();
      if (parts.has(key) || part.every((byte) => byte < 0x80)) continue;
      parts.set(key, part);
      room -= part.length;
    }
  }
  return [...parts.values()];
}

const decodeAll = (words: Uint8Array[], charset: Charset): (string | undefined)[] =>
  words.map((word) => charset.decode(word));

const isAsciiLetter = (code = 0): boolean => code < 0x80 && (code | 0x20) >= 0x61 && (code | 0x20) <= 0x7a;

async function wideReadings(words: Uint8Array[]): Promise<Reading[]> {
  const sample = concat(words.flatMap((word) => [word, Uint8Array.of(0x20)]));
  const matches = analyse(concat(Array(Math.ceil(LEAST_CHARDET_BYTES / sample.length)).fill(sample)));
  const characters = sample.filter((byte) => byte >= 0x80).length / 2;
  const weight = Math.min(characters * Cost.commonCharacter, Cost.commonCharacters);
  const readings: Reading[] = [];
  for (const encoding of WIDE_ENCODINGS) {
    const texts = decodeAll(words, await loadCharset(encoding.name));
    const confidence = matches.find(({ name }) => name === encoding.inChardet)?.confidence ?? 0;
    let cost = encoding.rarity - (weight * confidence) / 100;
    for (const [index, word] of words.entries())
      cost += costOfWide(word, encoding) + (texts[index] === undefined ? Cost.invalid : 0);
    readings.push({ name: encoding.name, cost, text: texts.join('/') });
  }
  return readings;
}

function costOfWide(word: Uint8Array, { name, blocks, hasLowSeconds }: WideEncoding): number {
  let cost = 0;
  for (let at = 0, afterLetter = false; at < word.length; ) {
    const first = word[at++] as number;
    if (first < 0x80) {
      cost += Cost.ascii;
      afterLetter = isAsciiLetter(first);
      continue;
    }
    // Shift-JIS has its narrow kana in single bytes.
    const second = name === 'shift_jis' && first >= 0xa1 && first <= 0xdf ? undefined : (word[at++] ?? 0);
    const code = second === undefined ? first : first * 256 + second;
    const block = (hasLowSeconds || (second ?? 0) >= 0xa1) && blocks.find(([from, to]) => code >= from && code <= to);
    cost += block ? Math.log(block[2] / block[3]) : Cost.oddPair;
    cost += (Number(afterLetter) + Number(isAsciiLetter(word[at]))) * Cost.mixedWideWord;
    afterLetter = false;
  }
  return cost;
}

async function narrowReadings(words: Uint8Array[]): Promise<Reading[]> {
  const readings: Reading[] = [];
  for (const { pages, isLatin, languages } of ALPHABETS) {
    for (const [name, rarity] of Object.entries(pages)) {
      const texts = decodeAll(words, await loadCharset(name));
      const counts = new Map<string, number>();
      let cost = rarity;
      for (const [index, text] of texts.entries())
        cost +=
          text === undefined
            ? Cost.invalid + Cost.odd * (words[index]?.length ?? 0)
            : costOfShape(text, isLatin, counts);
      cost += Math.min(...languages.map((letters) => costOfLetters(counts, letters, languages.join(''))));
      readings.push({ name, cost, text: texts.join('/') });
    }
  }
  return readings;
}

const isCapital = (character = ''): boolean => character !== character.toLowerCase();
const isSmall = (character = ''): boolean => character !== character.toUpperCase() && character !== 'ß';

/** What the place and the case of each character cost. It also counts those beyond ASCII. */
function costOfShape(text: string, isLatin: boolean, counts: Map<string, number>): number {
  let cost = 0;
  for (let at = 0; at < text.length; at++) {
    const character = text[at] as string;
    if (character < '\x80') {
      cost += Cost.ascii;
      continue;
    }
    const letter = character === 'İ' ? character : character.toLowerCase();
    counts.set(letter, (counts.get(letter) ?? 0) + 1);
    const [before = '', after = ''] = [text[at - 1], text[at + 1]];
    const touching = Number(isAsciiLetter(before.charCodeAt(0))) + Number(isAsciiLetter(after.charCodeAt(0)));
    if (!isLatin) cost += touching * Cost.mixedWord;
    else cost += Cost.accent + (before >= '\x80' ? Cost.secondAccent : 0) + (touching ? 0 : Cost.secondAccent);
    if (isCapital(character)) cost += isSmall(before) ? Cost.oddCase : isCapital(before) ? 0 : Cost.capital;
    else if (isCapital(before) && isCapital(text[at - 2])) cost += Cost.oddCase;
  }
  return cost;
}

/** A letter is taken to be as common as its rank says. Those of a neighbouring language are less odd than others. */
function costOfLetters(counts: Map<string, number>, letters: string, neighbours: string): number {
  const weightOf = (rank: number): number => Math.exp((-3 * rank) / Math.max(letters.length, 8));
  const total = [...letters].reduce((sum, _, rank) => sum + weightOf(rank), 0);
  let cost = 0;
  for (const [letter, count] of counts) {
    const rank = letters.indexOf(letter);
    const elsewhere = neighbours.includes(letter) ? Cost.odd / 2 : Cost.odd;
    cost += count * (rank < 0 ? elsewhere : Math.log(total / weightOf(rank)));
  }
  return cost;
}
