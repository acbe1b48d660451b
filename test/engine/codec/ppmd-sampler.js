// Makes valid PPMd data for any properties, also for the freeze method, which 7-Zip does not write. The decoder's own
// model is run with a range coder that makes random choices and writes them down.
import { ByteDecoder, END_MARKER } from '#internal/engine/codec/decoders/ppmd-bytes.js';
import { Model, RESTORE_METHODS } from '#internal/engine/codec/decoders/ppmd-model.js';

class ChoosingRangeEncoder {
  bytes = [];
  #low = 0;
  #range = 2 ** 32 - 1;

  constructor(choose) {
    this.choose = choose;
  }

  fit(total) {
    return Math.min(total, this.#range);
  }

  locate(total) {
    this.#range = Math.floor(this.#range / total);
    return this.choose(total);
  }

  select(start, count) {
    this.#low = (this.#low + start * this.#range) >>> 0;
    this.#range *= count;
    for (;;) {
      const settled = (this.#low ^ (this.#low + this.#range)) >>> 24 === 0;
      if (!settled && this.#range >= 2 ** 15) return;
      if (!settled) this.#range = -this.#low & 0x7fff;
      this.shiftOut();
    }
  }

  shiftOut() {
    this.bytes.push(this.#low >>> 24);
    this.#low = (this.#low << 8) >>> 0;
    this.#range = (this.#range << 8) >>> 0;
  }
}

/** An entry of method 98 with a model of 1 MiB, its `content` of about `length` bytes, and how often it had to make room. */
export function samplePpmd(random, { order, restore, length }) {
  // The last part of a range is always an escape, and an escape from the shortest context ends the data.
  const range = new ChoosingRangeEncoder((total) => Math.floor(random() * (total - 1)));
  const model = new Model(2 ** 20, order, restore);
  const decoder = new ByteDecoder(model, range, order);
  const content = [];
  let restorations = 0;
  for (let byte = decoder.decode(); byte !== END_MARKER; byte = decoder.decode()) {
    if (content.push(byte) === length) range.choose = (total) => total - 1;
    if (!model.pausedUpdate) continue;
    let step = model.pausedUpdate.next();
    while (!step.done) step = model.pausedUpdate.next();
    model.pausedUpdate = undefined;
    if (step.value) decoder.reset();
    restorations++;
  }
  for (let left = 4; left > 0; left--) range.shiftOut();
  const data = Buffer.concat([Buffer.of(order - 1, RESTORE_METHODS.indexOf(restore) << 4), Buffer.from(range.bytes)]);
  return { method: 98, flags: 0, size: content.length, data, content: Buffer.from(content), restorations };
}
