import { timeoutOf, type TimeoutOptions } from '../blocking';
import { LARGEST_COUNT, Lock } from './lock';
import { LOCK_WORDS, LockWord } from './lock-word';
import { LINE_BYTES, Shared } from '../shared';
import { lockExclusively } from './sleeping';

/**
 * A mutex that its holder may take again. Synchronous use only: all of a thread's async tasks would
 * count as the one holder.
 */
export class ReentrantLock extends Lock {
  readonly buffer: SharedArrayBuffer;
  readonly #word: LockWord;
  /** How many times over it is held, less one. Only the holder changes this. */
  readonly #extra: Int32Array;

  constructor();
  /** @internal */
  constructor(shared: Shared);
  constructor(shared?: Shared) {
    super();
    const state = Shared.orCreate(shared, 'ReentrantLock', LINE_BYTES);
    this.buffer = state.buffer;
    this.#word = new LockWord(state.words(0, LOCK_WORDS));
    this.#extra = state.words(4 * LOCK_WORDS, 1);
  }

  static from(buffer: SharedArrayBuffer): ReentrantLock {
    return new ReentrantLock(Shared.attach('ReentrantLock', buffer));
  }

  override lock(options?: TimeoutOptions): void {
    timeoutOf(options);
    if (!this.#word.writeIfIdle() && !this.#reenter()) lockExclusively(this.#word, options);
  }

  tryLock(): boolean {
    return this.#word.tryWrite() || this.#reenter();
  }

  unlock(): void {
    if (this.#extra[0]! > 0 && this.isHeld()) this.#extra[0]!--;
    else this.#word.unlockWrite();
  }

  isHeld(): boolean {
    return this.#word.isHeld();
  }

  #reenter(): boolean {
    if (!this.isHeld()) return false;
    if (this.#extra[0]! + 1 >= LARGEST_COUNT) {
      throw new RangeError(
        `a ReentrantLock can be held ${LARGEST_COUNT} times over. Is an unlock missing?`,
      );
    }
    this.#extra[0]!++;
    return true;
  }
}
