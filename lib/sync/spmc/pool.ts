// The buffers of an SPMCBuffer, and the counts that say which of them are in use.
//
// One word names the latest buffer, and counts in its upper bits the consumers that took it. So a
// consumer learns the index and claims it in a single add, which is what makes reading wait-free.
// It lets go by subtracting from the buffer's own word, and the writer adds the claims to that word
// when it replaces the buffer. At zero the buffer is free. The counts may wrap, as both wrap alike.
//
// Atomics are sequentially consistent: the exchange in `publish` pairs with the add in `claimLatest`,
// and the add in `#settle` with the compareExchange in `#tryReserve`.
import { checkInteger } from '../../arguments';
import { Deadline } from '../blocking';
import { checkByteLength, Payload } from '../payload';
import { LINE_BYTES, Shared, wholeLines } from '../shared';

const CLAIM = 1024;
export const INDEX_MASK = CLAIM - 1;

/** In a buffer's word while it is being written or is the latest. */
const RESERVED = 1;

/** One is the latest, and one is being written. */
const OWN_BUFFERS = 2;
const LARGEST_POOL_BYTES = 2 ** 30;

/** A consumer can be terminated between freeing a buffer and saying so. */
const LOOK_AGAIN_MS = 50;

const KINDS = [
  'Uint8Array',
  'Uint8ClampedArray',
  'Int8Array',
  'Uint16Array',
  'Int16Array',
  'Uint32Array',
  'Int32Array',
  'Float16Array',
  'Float32Array',
  'Float64Array',
  'BigUint64Array',
  'BigInt64Array',
  'DataView',
];

const [LATEST_AT, WRITER_WAITING_AT, USES_AT] = [0, LINE_BYTES, 2 * LINE_BYTES];

function payloadsAt(readBuffers: number): number {
  return USES_AT + wholeLines(4 * (readBuffers + OWN_BUFFERS));
}

export class Pool {
  readonly buffer: SharedArrayBuffer;
  readonly readBuffers: number;
  readonly byteLength: number;
  readonly kind: string;
  readonly latest: Int32Array;
  readonly #writerWaiting: Int32Array;
  readonly #uses: Int32Array;
  readonly #payloads: Payload[];

  static create(readBuffers: number, byteLength: number, kind: string): Pool {
    const count = checkInteger('readBuffers', readBuffers, 0, CLAIM - OWN_BUFFERS) + OWN_BUFFERS;
    const bytes = count * wholeLines(checkByteLength('byteLength', byteLength));
    if (bytes > LARGEST_POOL_BYTES) {
      throw new RangeError(`(readBuffers + 2) * byteLength must be at most 1 GiB, not ${bytes}`);
    }
    const parameters = [readBuffers, byteLength, Math.max(KINDS.indexOf(kind), 0)];
    const pool = new Pool(Shared.create('SPMCBuffer', payloadsAt(readBuffers) + bytes, parameters));
    pool.#uses[0] = RESERVED;
    return pool;
  }

  static attach(buffer: SharedArrayBuffer): Pool {
    return new Pool(Shared.attach('SPMCBuffer', buffer));
  }

  private constructor(shared: Shared) {
    this.buffer = shared.buffer;
    this.readBuffers = shared.parameter(0);
    this.byteLength = shared.parameter(1);
    this.kind = KINDS[shared.parameter(2)]!;
    this.latest = shared.words(LATEST_AT, 1);
    this.#writerWaiting = shared.words(WRITER_WAITING_AT, 1);
    this.#uses = shared.words(USES_AT, this.readBuffers + OWN_BUFFERS);
    const [first, stride] = [payloadsAt(this.readBuffers), wholeLines(this.byteLength)];
    this.#payloads = Array.from(
      this.#uses,
      (_, i) => new Payload(shared.bytes(first + i * stride, this.byteLength)),
    );
  }

  payload(index: number): Payload {
    return this.#payloads[index]!;
  }

  claimLatest(): number {
    return Atomics.add(this.latest, 0, CLAIM) & INDEX_MASK;
  }

  release(index: number): void {
    this.#settle(index, -CLAIM);
  }

  /** Finds a free buffer to write in, waiting for one if need be. */
  reserve(timeoutMs: number): number {
    let index = this.#tryReserve();
    for (let deadline; index < 0;) {
      deadline ??= new Deadline("a consumer to free one of an SPMCBuffer's buffers", timeoutMs);
      // Flag first and look second, so that a buffer freed in between is not missed.
      Atomics.store(this.#writerWaiting, 0, 1);
      index = this.#tryReserve();
      if (index < 0)
        Atomics.wait(this.#writerWaiting, 0, 1, Math.min(deadline.timeLeftMs(), LOOK_AGAIN_MS));
    }
    return index;
  }

  publish(index: number): void {
    const previous = Atomics.exchange(this.latest, 0, index);
    this.#settle(previous & INDEX_MASK, (previous & ~INDEX_MASK) - RESERVED);
  }

  #tryReserve(): number {
    for (let index = 0; index < this.#uses.length; index++) {
      if (Atomics.compareExchange(this.#uses, index, 0, RESERVED) === 0) return index;
    }
    return -1;
  }

  #settle(index: number, change: number): void {
    const freed = ((Atomics.add(this.#uses, index, change) + change) | 0) === 0;
    if (freed && Atomics.exchange(this.#writerWaiting, 0, 0) !== 0) {
      Atomics.notify(this.#writerWaiting, 0);
    }
  }
}
