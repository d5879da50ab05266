import { Lock, notHeldError, ownerId } from './lock';
import { LINE_BYTES, Shared } from '../shared';

/** For sections of well under a microsecond. It spins briefly, then yields, and is not fair. */
export class SpinLock extends Lock {
  readonly buffer: SharedArrayBuffer;
  readonly #owner: Int32Array;
  readonly #me = ownerId();

  constructor();
  /** @internal */
  constructor(shared: Shared);
  constructor(shared?: Shared) {
    super();
    const state = Shared.orCreate(shared, 'SpinLock', LINE_BYTES);
    this.buffer = state.buffer;
    this.#owner = state.words(0, 1);
  }

  static from(buffer: SharedArrayBuffer): SpinLock {
    return new SpinLock(Shared.attach('SpinLock', buffer));
  }

  tryLock(): boolean {
    return Atomics.compareExchange(this.#owner, 0, 0, this.#me) === 0;
  }

  unlock(): void {
    if (Atomics.compareExchange(this.#owner, 0, this.#me, 0) !== this.#me) throw notHeldError();
  }

  isHeld(): boolean {
    return Atomics.load(this.#owner, 0) === this.#me;
  }
}
