// The forms that a text file takes when people save it.
const utf16 = (text) => Buffer.from(text, 'utf16le');
const crlf = (text) => text.replaceAll('\n', '\r\n');

/** The bytes of one text as editors and shells save it. */
export function savedForms(text) {
  return [
    Buffer.from(text),
    Buffer.from(text.replace(/\n$/, '')),
    Buffer.from(`${text}\n\n`),
    Buffer.from(crlf(text)),
    Buffer.from(`\ufeff${crlf(text)}`),
    utf16(`\ufeff${crlf(text)}`),
    utf16(`\ufeff${text}`).swap16(),
  ];
}
