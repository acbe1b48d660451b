// Takes a small plain entry from its record to its checked content in one call.
import { crc32At } from '../crc32';
import { INPUT } from '../inflate/bits';
import { beginInflate, inflate, inflateOutputEnd, inflateOutputStart } from '../inflate/decompress';
import { OUTPUT_CAPACITY, Status } from '../inflate/state';
import { Agreement, compareHeaders, hasTotals } from './compare';
import {
  COMPRESSED_SIZE,
  CRC,
  DESCRIPTOR_FLAG,
  FLAGS,
  hasPlainData,
  headerEnd,
  METHOD,
  SIZE,
  STORE,
  sharedFields,
} from './fields';

const DESCRIPTOR_SIGNATURE: u32 = 0x08074b50;
/** Of the usual form, with a signature and narrow sizes. */
const DESCRIPTOR_BYTES: u32 = 16;
/** No content lies at this address. */
const DECLINED: u32 = 0;

/**
 * The decoder's input has `length` bytes: a header, and then the entry's data or, with `isRecord`, its whole record.
 * Returns the address of the content, which has the size and the CRC that the header states.
 */
export function unpackRow(length: u32, isRecord: bool): u32 {
  const end = INPUT + length;
  const shared = sharedFields(INPUT);
  const size = load<u32>(shared, SIZE);
  const compressedSize = load<u32>(shared, COMPRESSED_SIZE);
  if (!hasPlainData(INPUT) || size > OUTPUT_CAPACITY) return DECLINED;
  const agreement = isRecord ? compareHeaders(length) : Agreement.Whole;
  if (agreement === Agreement.Doubtful) return DECLINED;
  const data = isRecord ? headerEnd(headerEnd(INPUT)) : headerEnd(INPUT);
  if (compressedSize > end - data) return DECLINED;
  const dataEnd = data + compressedSize;
  if (agreement !== Agreement.Whole && !isDescriptor(dataEnd, end)) return DECLINED;

  let content = data;
  let contentEnd = dataEnd;
  if (load<u16>(shared, METHOD) !== STORE) {
    beginInflate(false);
    if (inflate(data - INPUT, dataEnd - INPUT, size) !== Status.Done) return DECLINED;
    content = inflateOutputStart;
    contentEnd = inflateOutputEnd;
  }
  return contentEnd - content === size && crc32At(content, size, 0) === load<u32>(shared, CRC) ? content : DECLINED;
}

function isDescriptor(start: u32, end: u32): bool {
  if (!(load<u16>(sharedFields(INPUT), FLAGS) & DESCRIPTOR_FLAG) || start + DESCRIPTOR_BYTES > end) return false;
  return load<u32>(start) === DESCRIPTOR_SIGNATURE && hasTotals(INPUT, start + 4);
}
