// The page's own words for errors and warnings. The library's are for programmers, and name options that the page lacks.

const DAMAGE = [
  'TRUNCATED',
  'CORRUPT_ARCHIVE',
  'CORRUPT_DATA',
  'CRC_MISMATCH',
  'SIZE_MISMATCH',
  'AUTHENTICATION_FAILED',
];

/** A file that is cut short cannot always be told from one that never was an archive. The message says when. */
export const maySalvage = ({ code, message }) =>
  DAMAGE.includes(code) || (code === 'NOT_A_ZIP' && /salvage/.test(message));

export function describeError({ name, code, entry, message }) {
  if (name === 'SecurityError') return 'The browser did not let the dialog open. Press the button again.';
  const subject = entry === undefined ? 'The archive' : `“${entry}”`;
  if (DAMAGE.includes(code)) return `${subject} is ${code === 'TRUNCATED' ? 'cut short' : 'damaged'}.`;
  if (maySalvage({ code, message })) return 'This is not a ZIP archive, or it has lost its end.';
  const words = {
    PASSWORD_REQUIRED: `${subject} is encrypted. Type the password, and press Enter.`,
    WRONG_PASSWORD: `That is not the password of ${subject}.`,
    DESTINATION_EXISTS: `${subject} is in that folder already, and other files may be. Nothing was written.`,
    DUPLICATE_NAME: `${subject} has the same name as another file or folder.`,
    MISSING_PART: 'This is one part of a split archive, which a page cannot join. Use the command.',
    LIMIT_EXCEEDED: `${subject} is too large or too deeply nested to open safely.`,
  };
  return words[code] ?? message;
}

const LEFT_OUT = {
  NAME_REFUSED: 'the browser does not allow this name',
  LINK_SKIPPED: 'a page cannot make links',
  DUPLICATE_NAME: 'an earlier file of the same name',
};

/** A line for each thing that a result or a reader has left out. Other warnings are about flaws that did no harm. */
export function listLeftOut({ lost = [], warnings }) {
  const lines = warnings.filter(({ code }) => code in LEFT_OUT).map(({ code, entry }) => `${entry}: ${LEFT_OUT[code]}`);
  if (lines.length > 0 && warnings.some(({ code }) => code === 'MORE_WARNINGS'))
    lines.push('There may be more like these.');
  const rest = lost.some(({ code }) => code === 'TRUNCATED') ? ['Any files that came after the cut.'] : [];
  return [...lost.map(describeError), ...rest, ...lines];
}
