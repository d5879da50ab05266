import { isMainThread } from 'node:worker_threads';
import { closedError } from '../../errors';
import { INDEX_MASK, Pool } from './pool';

// A local copy, which V8 folds into `read`.
const MASK = INDEX_MASK;
const NONE = -1;

/** A worker's outputs that hold a buffer, which would be lost for good when the worker ends. */
const holding = isMainThread ? undefined : new Set<Disposable>();
if (holding) process.on('exit', () => holding.forEach((output) => output[Symbol.dispose]()));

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
