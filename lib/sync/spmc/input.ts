import { timeoutOf, type TimeoutOptions } from '../blocking';
import { copy } from '../payload';
import { Pool } from './pool';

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
