// Encodes an entry's name and comment.

import { NO_BYTES, utf8 } from '../base/bytes.js';
import { entryError, quote, withRemedy } from '../base/errors.js';
import { option, remedy } from '../base/remedies.js';
import { crc32 } from '../codec/crc32.js';
import { MAX_UINT16 } from '../format/constants.js';
import { type ExtraField, ExtraId } from '../format/extra-fields.js';
import { unicodeExtraField } from '../format/unicode-extra.js';
import type { Settings } from './settings.js';

export interface EntryText {
  name: Uint8Array;
  comment: Uint8Array;
  utf8Flag: boolean;
  /** For both headers. */
  pathField?: ExtraField | undefined;
  /** For the central header, which alone holds the comment. */
  commentField?: ExtraField | undefined;
}

export function encodeEntryText(name: string, comment: string, settings: Settings, withExtras: boolean): EntryText {
  const { charset, options } = settings;
  const policy = withExtras ? (options.unicodeExtra ?? 'never') : 'never';
  const fallsBack = charset !== undefined && options.utf8Fallback === true && !charset.encode(name);

  const encode = (text: string, what: 'name' | 'comment', id: number): [Uint8Array, ExtraField | undefined] => {
    if (text === '') return [NO_BYTES, undefined];
    const fits = !charset || charset.encode(text) !== undefined;
    if (!fits && !fallsBack && policy === 'never') {
      const problem = `has a ${what} that cannot be written in ${quote(charset?.name ?? '')}.`;
      throw withRemedy(
        entryError('NOT_ENCODABLE', name, problem),
        what === 'name'
          ? remedy`Set ${option('utf8Fallback')} or ${option('unicodeExtra')}.`
          : remedy`Set ${option('unicodeExtra')}.`,
      );
    }
    const bytes = !charset || fallsBack ? utf8(text) : charset.encodeLossy(text);
    if (bytes.length > MAX_UINT16) {
      throw entryError('LIMIT_EXCEEDED', name, `has a ${what} of ${bytes.length} bytes, and ZIP allows ${MAX_UINT16}.`);
    }
    const wantsField = policy === 'always' || (policy === 'not-encodable' && !fits);
    return [bytes, wantsField ? unicodeExtraField(id, text, crc32(bytes)) : undefined];
  };

  const [nameBytes, pathField] = encode(name, 'name', ExtraId.unicodePath);
  const [commentBytes, commentField] = encode(comment, 'comment', ExtraId.unicodeComment);
  const utf8Flag = fallsBack || (!charset && options.utf8Flag !== false);
  return { name: nameBytes, comment: commentBytes, utf8Flag, pathField, commentField };
}
