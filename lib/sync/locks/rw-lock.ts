import { type AsyncOptions, Deadline, spin, timeoutOf, type TimeoutOptions } from '../blocking';
import { deadlockError, guarded, guardOf, type LockGuard, notHeldError } from './lock';
import { LOCK_WORDS, LockWord } from './lock-word';
import { LINE_BYTES, Shared } from '../shared';
import { AsyncQueue, sleepUntilLocked } from './sleeping';
import { SleepingLock } from './sleeping-lock';

/**
 * Many readers or one writer, taking turns when both wait. The `Lock` methods are the writer's. A
 * read lock is released through the same object that took it.
 */
export class RwLock extends SleepingLock {
  readonly buffer: SharedArrayBuffer;
  readonly #word: LockWord;
  readonly #readQueue = new AsyncQueue();
  #reads = 0;

  constructor();
  /** @internal */
  constructor(shared: Shared);
  constructor(shared?: Shared) {
    const state = Shared.orCreate(shared, 'RwLock', LINE_BYTES);
    const word = new LockWord(state.words(0, LOCK_WORDS));
    super(word);
    this.buffer = state.buffer;
    this.#word = word;
  }

  static from(buffer: SharedArrayBuffer): RwLock {
    return new RwLock(Shared.attach('RwLock', buffer));
  }

  override lock(options?: TimeoutOptions): void {
    if (this.#reads > 0) throw deadlockError();
    super.lock(options);
  }

  /** Whether any thread holds it for writing. */
  isWriteLocked(): boolean {
    return this.#word.isWriteLocked();
  }

  /** To hold a read lock across an `await`, take it with `readLockAsync`, or writers may starve. */
  readLock(options?: TimeoutOptions): void {
    const timeoutMs = timeoutOf(options);
    // A waiting writer is waiting for our earlier read lock, so we cannot wait for it in turn.
    if (!this.#word.tryRead(this.#reads > 0)) this.#waitToRead(timeoutMs);
    this.#reads++;
  }

  async readLockAsync(options?: AsyncOptions): Promise<void> {
    const deadline = Deadline.async('a read lock', options);
    if (this.tryReadLock()) return;
    await this.#readQueue.acquire(this.#word, this.#word.reader(), deadline);
    this.#reads++;
    deadline.undoIfAborted(() => this.readUnlock());
  }

  /** Fails while a writer holds the lock or waits for it. */
  tryReadLock(): boolean {
    const taken = this.#word.tryRead();
    if (taken) this.#reads++;
    return taken;
  }

  readUnlock(): void {
    if (this.#reads === 0) throw notHeldError('a read lock through this object');
    this.#reads--;
    this.#word.unlockRead();
  }

  /** Runs a synchronous callback under a read lock. */
  withReadLock<T>(callback: () => T, options?: TimeoutOptions): T {
    return guarded(() => this.readGuard(options), callback);
  }

  readGuard(options?: TimeoutOptions): LockGuard {
    this.readLock(options);
    return guardOf(() => this.readUnlock());
  }

  #waitToRead(timeoutMs: number): void {
    if (this.isHeld()) throw deadlockError();
    // Nor can a writer among this thread's async tasks go first while we block the thread.
    const pushIn = this.hasAsyncWaiter;
    if (spin(() => this.#word.tryRead(pushIn))) return;
    sleepUntilLocked(this.#word, this.#word.reader(), new Deadline('a read lock', timeoutMs));
  }
}
