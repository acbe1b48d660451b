// Method 14: LZMA behind ZIP's own header (APPNOTE 5.8).
// Written here because the LZMA packages on npm are native addons, or cannot pause for more input or for a slow reader.
import { History } from './history.js';
import { asDecoder, corrupt, endsEarly, type Input } from './input.js';
import { PACKET_BYTES, PacketDecoder } from './lzma-packets.js';
import { RANGE_HEADER_BYTES } from './lzma-range.js';

const END_MARKER_FLAG = 1 << 1;
const VERSION_BYTES = 2;
const PROPERTIES_BYTES = 5;
const SMALLEST_DICTIONARY = 4096;
const MOST_LITERAL_BITS = 12;

export const decodeLzma = asDecoder(async function* (input, entry) {
  const packets = await readHeader(input, entry.size);
  const markerPromised = (entry.flags & END_MARKER_FLAG) !== 0;
  let produced = 0;
  while (!packets.sawEndMarker) {
    await input.fill(2 * PACKET_BYTES);
    // A caller on a pipe may learn the size as the input ends.
    const { size } = entry;
    const couldEnd = input.available === 0 && packets.range.finished;
    if (couldEnd && (size === undefined ? !markerPromised : produced === size)) return;

    // With neither size nor marker only the end of the input tells where to stop, so look after every packet.
    const open = input.ended && !markerPromised ? 1 : Number.POSITIVE_INFINITY;
    // When all the content is there, one more packet may follow: the marker.
    const wanted = size === undefined ? open : Math.max(size - produced, 1);
    const piece = await packets.decode(wanted, input.ended ? input.end : input.end - PACKET_BYTES);
    if (input.available < 0) throw endsEarly();
    produced += piece.length;
    if (size !== undefined && produced > size) throw corrupt(`the LZMA data goes on past the entry's ${size} bytes`);
    yield piece;
  }
  if (!packets.range.finished || !(await input.atEnd())) throw corrupt('the LZMA data goes on past its end marker');
});

async function readHeader(input: Input, size: number | undefined): Promise<PacketDecoder> {
  await input.skip(VERSION_BYTES);
  if ((await input.number(2)) !== PROPERTIES_BYTES) throw corrupt('the LZMA header is missing');
  const history = new History(size);
  const packets = new PacketDecoder(input, history);
  packets.setProperties(await input.number(1), MOST_LITERAL_BITS);
  history.restart(Math.max(await input.number(4), SMALLEST_DICTIONARY));
  packets.resetState();
  await input.need(RANGE_HEADER_BYTES);
  packets.range.start();
  return packets;
}
