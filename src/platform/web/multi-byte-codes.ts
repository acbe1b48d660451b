// Browsers decode the encodings of East Asia, but encode only UTF-8. This finds the bytes of each character by decoding
// every sequence once.

type Code = readonly number[];

const NEWLINE = 0x0a;
/** GB18030 counts through the characters beyond U+FFFF in order, from this number among its four-byte codes. */
const FIRST_SUPPLEMENTARY_CODE = 189_000;
/** The four-byte codes before this number hold what the two-byte codes leave out below U+10000. */
const BASIC_PLANE_CODES = 39_420;

const range = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, at) => first + at);
const pairs = (leads: number[], trails: number[]): Code[] =>
  leads.flatMap((lead) => trails.map((trail) => [lead, trail]));

function fourByteCode(number: number): Code {
  const digit = (unit: number, base: number): number => Math.floor(number / unit) % base;
  return [0x81 + digit(12_600, 126), 0x30 + digit(1260, 10), 0x81 + digit(10, 126), 0x30 + digit(1, 10)];
}

/** Where two codes give one character, the one that Windows writes comes first. */
function multiByteCodes(label: string): Code[] {
  const trails = range(0x40, 0xfe);
  // Rows 0xED and 0xEE repeat characters of 0xFA to 0xFC.
  if (label === 'shift_jis') return pairs([...range(0x81, 0xec), ...range(0xef, 0xfc), 0xed, 0xee], trails);
  // The rows before 0xA1 are Hong Kong's additions.
  if (label === 'big5') return pairs([...range(0xa1, 0xfe), ...range(0x81, 0xa0)], trails);
  const twoBytes = pairs(range(0x81, 0xfe), trails);
  if (label === 'gb18030') return twoBytes.concat(range(0, BASIC_PLANE_CODES - 1).map(fourByteCode));
  if (label !== 'euc-jp') return twoBytes;
  return twoBytes.concat(pairs(range(0xa1, 0xfe), range(0xa1, 0xfe)).map((pair) => [0x8f, ...pair]));
}

/** Gives a function from a character to its bytes in the encoding that `TextDecoder` knows as `label`. */
export function codesOfMultiByte(label: string): (character: string) => Code | undefined {
  const decoder = new TextDecoder(label);
  const table = new Map<string, Code>();
  const learn = (code: Code, text: string | undefined): void => {
    if (text && text !== '\ufffd' && !table.has(text)) table.set(text, code);
  };
  const learnBytes = (bytes: number[]): void => {
    for (const byte of bytes) learn([byte], decoder.decode(Uint8Array.of(byte)));
  };
  // GB18030 reads 0x80 as the euro sign only for the sake of GBK, and has a code of its own for it.
  learnBytes(range(0, label === 'gb18030' ? 0x7f : 0xff));
  const codes = multiByteCodes(label);
  // One call for all is many times faster than a call for each. No code holds a newline.
  const lines = new Uint8Array(codes.length * 5);
  let length = 0;
  for (const code of codes) {
    for (const byte of code) lines[length++] = byte;
    lines[length++] = NEWLINE;
  }
  const texts = decoder.decode(lines.subarray(0, length)).split('\n');
  for (const [index, code] of codes.entries()) learn(code, texts[index]);

  return (character) => {
    const beyondBasicPlane = (character.codePointAt(0) as number) - 0x10000;
    if (label === 'gb18030' && beyondBasicPlane >= 0) return fourByteCode(FIRST_SUPPLEMENTARY_CODE + beyondBasicPlane);
    return table.get(character);
  };
}
