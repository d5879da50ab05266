import { checkFunction } from '../../arguments';
import { type AsyncOptions, Deadline, type TimeoutOptions } from '../blocking';
import { Lock } from './lock';
import type { LockWord } from './lock-word';
import { AsyncQueue, lockExclusively } from './sleeping';

/** What `Mutex` and `RwLock` share: exclusive locking that sleeps, with or without blocking. */
export abstract class SleepingLock extends Lock {
  readonly #word: LockWord;
  readonly #queue = new AsyncQueue();

  /** @internal */
  protected constructor(word: LockWord) {
    super();
    this.#word = word;
  }

  /** @internal */
  protected get hasAsyncWaiter(): boolean {
    return !this.#queue.isEmpty;
  }

  override lock(options?: TimeoutOptions): void {
    lockExclusively(this.#word, options);
  }

  /** Waits without blocking the event loop. The thread's own tasks exclude each other too. */
  async lockAsync(options?: AsyncOptions): Promise<void> {
    const deadline = Deadline.async('a lock', options);
    await this.#queue.acquire(this.#word, this.#word.writer(deadline), deadline);
    deadline.undoIfAborted(() => this.unlock());
  }

  /** Holds the lock until the callback's promise settles. */
  async withLockAsync<T>(callback: () => T | PromiseLike<T>, options?: AsyncOptions): Promise<T> {
    checkFunction('callback', callback);
    await this.lockAsync(options);
    try {
      options?.signal?.throwIfAborted();
      return await callback();
    } finally {
      this.unlock();
    }
  }

  tryLock(): boolean {
    return this.#word.tryWrite();
  }

  unlock(): void {
    this.#word.unlockWrite();
  }

  isHeld(): boolean {
    return this.#word.isHeld();
  }
}
