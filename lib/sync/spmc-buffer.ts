import { isMainThread } from 'node:worker_threads';
import { wrongType } from '../arguments';
import { closedError } from '../errors';
import { timeoutOf, type TimeoutOptions } from './blocking';
import { checkByteLength, checkView, copy, kindOf } from './payload';
import { INDEX_MASK, Pool } from './spmc-pool';

const MASK = INDEX_MASK;
const NONE = -1;

/** A worker's outputs that hold a buffer, which would be lost for good when the worker ends. */
const holding = isMainThread ? undefined : new Set<Disposable>();
if (holding) process.on('exit', () => holding.forEach((output) => output[Symbol.dispose]()));

/** What a consumer gets for an initial value of type `View`: the same kind, but never a Buffer. */
export type ReadView<View> = View extends Uint8Array ? Uint8Array : View;

/** Triple buffering for many consumers: each sees the latest value, in place, with no waiting. */
export class SPMCBuffer<View extends ArrayBufferView = Uint8Array> {
  readonly buffer: SharedArrayBuffer;
  readonly readBuffers: number;
  readonly byteLength: number;
  readonly #pool: Pool;

  /** With two `readBuffers` for each consumer, the writer never waits. */
  constructor(readBuffers: number, initial: View);
  /** @internal */
  constructor(pool: Pool);
  constructor(first: number | Pool, initial?: View) {
    this.#pool = first instanceof Pool ? first : poolHolding(first, initial!);
    ({
      buffer: this.buffer,
      readBuffers: this.readBuffers,
      byteLength: this.byteLength,
    } = this.#pool);
  }

  static zeroed(readBuffers: number, byteLength: number): SPMCBuffer {
    return new SPMCBuffer(Pool.create(readBuffers, byteLength, 'Uint8Array'));
  }

  static from<View extends ArrayBufferView = Uint8Array>(
    buffer: SharedArrayBuffer,
  ): SPMCBuffer<View> {
    return new SPMCBuffer(Pool.attach(buffer));
  }

  split(): { input: SPMCInput; output: SPMCOutput<ReadView<View>> } {
    return { input: new SPMCInput(this.#pool), output: new SPMCOutput(this.#pool) };
  }

  /** An independent buffer of the same shape, holding the latest value. */
  clone(): SPMCBuffer<View> {
    const { readBuffers, kind } = this.#pool;
    return this.#withLatest(kind, (view) => new SPMCBuffer(readBuffers, view as View));
  }

  /** Whether both have as many buffers, and the same bytes as their latest value. */
  equals(other: SPMCBuffer<ArrayBufferView>): boolean {
    if (!(other instanceof SPMCBuffer)) throw wrongType('other', 'an SPMCBuffer', other);
    const sameBytes = (mine: ArrayBufferView): boolean =>
      other.#withLatest(
        'Uint8Array',
        (theirs) => Buffer.compare(mine as Uint8Array, theirs as Uint8Array) === 0,
      );
    return this.readBuffers === other.readBuffers && this.#withLatest('Uint8Array', sameBytes);
  }

  #withLatest<T>(kind: string, use: (view: ArrayBufferView) => T): T {
    const index = this.#pool.claimLatest();
    try {
      return use(this.#pool.payload(index).viewAs(kind));
    } finally {
      this.#pool.release(index);
    }
  }
}

function poolHolding(readBuffers: number, initial: ArrayBufferView): Pool {
  checkView('initial', initial);
  const byteLength = checkByteLength('initial.byteLength', initial.byteLength);
  const pool = Pool.create(readBuffers, byteLength, kindOf(initial));
  copy(pool.payload(0).match('initial', initial), initial);
  return pool;
}

/** The producer's end. */
export class SPMCInput {
  readonly buffer: SharedArrayBuffer;
  readonly #pool: Pool;

  /** @internal */
  constructor(pool: Pool) {
    this.#pool = pool;
    this.buffer = pool.buffer;
  }

  static from(buffer: SharedArrayBuffer): SPMCInput {
    return new SPMCInput(Pool.attach(buffer));
  }

  /** Publishes a copy of `source`, first waiting for a free buffer if consumers hold them all. */
  write(source: ArrayBufferView, options?: TimeoutOptions): void {
    const timeoutMs = timeoutOf(options);
    // Before reserving a buffer, which a throw would leak.
    this.#pool.payload(0).match('source', source);
    const index = this.#pool.reserve(timeoutMs);
    copy(this.#pool.payload(index).match('source', source), source);
    this.#pool.publish(index);
  }
}

/** One consumer's end. From its first read until `close()` it holds one buffer. */
export class SPMCOutput<View extends ArrayBufferView = Uint8Array> {
  readonly buffer: SharedArrayBuffer;
  readonly #pool: Pool;
  readonly #latest: Int32Array;
  #index = NONE;
  #view: View | undefined;
  #closed = false;

  /** @internal */
  constructor(pool: Pool) {
    this.#pool = pool;
    this.#latest = pool.latest;
    this.buffer = pool.buffer;
  }

  /** A new consumer, which is how an output is sent to a worker. */
  static from<View extends ArrayBufferView = Uint8Array>(
    buffer: SharedArrayBuffer,
  ): SPMCOutput<View> {
    return new SPMCOutput(Pool.attach(buffer));
  }

  /** The latest value, unchanged until this output's next `read()` or `close()`. Do not write to it. */
  read(): View {
    // The buffer that we hold cannot be reused, so the same index means the same value.
    return (Atomics.load(this.#latest, 0) & MASK) === this.#index ? this.#view! : this.#advance();
  }

  /** Another consumer. */
  clone(): SPMCOutput<View> {
    this.#checkOpen();
    return new SPMCOutput(this.#pool);
  }

  close(): void {
    this.#release();
    this.#closed = true;
    holding?.delete(this);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  #advance(): View {
    this.#checkOpen();
    if (this.#index === NONE) holding?.add(this);
    this.#release();
    this.#index = this.#pool.claimLatest();
    return (this.#view = this.#pool.payload(this.#index).viewAs(this.#pool.kind) as View);
  }

  #release(): void {
    if (this.#index !== NONE) this.#pool.release(this.#index);
    this.#index = NONE;
  }

  #checkOpen(): void {
    if (this.#closed) throw closedError('SPMCOutput');
  }
}
