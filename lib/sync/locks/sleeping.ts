// Drives a LockWord's waiter to the end, blocking the thread or not.
import { Deadline, spin, timeoutOf, type TimeoutOptions } from '../blocking';
import { deadlockError } from './lock';
import type { LockWord, Waiter } from './lock-word';

export function sleepUntilLocked(word: LockWord, waiter: Waiter, deadline: Deadline): void {
  try {
    for (let sleep; (sleep = waiter.attempt());) {
      Atomics.wait(word.words, 0, sleep.state, Math.min(sleep.ms, deadline.timeLeftMs()));
    }
  } catch (error) {
    waiter.giveUp();
    throw error;
  }
}

export function lockExclusively(word: LockWord, options: TimeoutOptions | undefined): void {
  const timeoutMs = timeoutOf(options);
  if (!word.writeIfIdle()) waitExclusively(word, timeoutMs);
}

function waitExclusively(word: LockWord, timeoutMs: number): void {
  if (word.isHeld()) throw deadlockError();
  if (spin(() => word.writeIfIdle())) return;
  const deadline = new Deadline('a lock', timeoutMs);
  sleepUntilLocked(word, word.writer(deadline), deadline);
}

/** One thread's async waiters go one at a time and in order, so that an unlock wakes only one. */
export class AsyncQueue {
  readonly #wakers = new Set<() => void>();
  /** Kept, because a new iterator would step over every waker that has been deleted. */
  #line = this.#wakers.values();
  #busy = false;

  get isEmpty(): boolean {
    return !this.#busy;
  }

  async acquire(word: LockWord, waiter: Waiter, deadline: Deadline): Promise<void> {
    if (this.#busy) await deadline.sleepIn(this.#wakers);
    this.#busy = true;
    try {
      deadline.signal?.throwIfAborted();
      await awaitLocked(word, waiter, deadline);
    } finally {
      this.#passOn();
    }
  }

  #passOn(): void {
    const { value: wakeNext } = this.#line.next();
    if (wakeNext) return wakeNext();
    this.#busy = false;
    this.#line = this.#wakers.values();
  }
}

async function awaitLocked(word: LockWord, waiter: Waiter, deadline: Deadline): Promise<void> {
  try {
    for (let sleep; (sleep = waiter.attempt());) {
      const { value } = Atomics.waitAsync(word.words, 0, sleep.state, sleep.ms);
      await deadline.until(Promise.resolve(value));
      deadline.timeLeftMs();
    }
  } catch (error) {
    waiter.giveUp();
    throw error;
  }
}
