// Takes from iconv-lite what the web build needs to read and write the same encodings under the same names.
import iconv from 'iconv-lite';

const DECODER_LABELS = {
  shiftjis: 'shift_jis',
  eucjp: 'euc-jp',
  cp936: 'gbk',
  gbk: 'gbk',
  gb18030: 'gb18030',
  cp949: 'euc-kr',
  cp950: 'big5',
  big5hkscs: 'big5',
};

/** The value of `embedded:encodings`, which src/embedded.d.ts describes. */
export function listEncodings() {
  // This makes it load its list.
  iconv.encodingExists('utf8');
  const namesByEncoding = new Map();
  for (const name of Object.keys(iconv.encodings)) {
    let encoding = name;
    while (typeof iconv.encodings[encoding] === 'string') encoding = iconv.encodings[encoding];
    namesByEncoding.set(encoding, [...(namesByEncoding.get(encoding) ?? []), name]);
  }
  const allBytes = Buffer.from([...Array(256).keys()]);
  const ascii = allBytes.toString('latin1', 0, 128);
  const [singleByte, multiByte] = [{}, {}];
  for (const [encoding, names] of namesByEncoding) {
    if (encoding in DECODER_LABELS) multiByte[names.join(' ')] = DECODER_LABELS[encoding];
    else if (iconv.encodings[encoding].type === '_sbcs')
      singleByte[names.join(' ')] = iconv.decode(allBytes, encoding).replace(ascii, '');
  }
  return { singleByte, multiByte };
}
