import { wrongType } from '../../arguments';
import { checkByteLength, checkView, copy, kindOf } from '../payload';
import { SPMCInput } from './input';
import { SPMCOutput } from './output';
import { Pool } from './pool';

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
