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
  #busy = false;

  get isEmpty(): boolean {
    return !this.#busy;
  }

  async acquire(word: LockWord, waiter: Waiter, deadline: Deadline): Promise<void> {
    if (this.#busy) await deadline.sleepIn(this.#wakers);
    this.#busy = true;
    try {
      await awaitLocked(word, waiter, deadline);
    } finally {
      const [wakeNext] = this.#wakers;
      if (wakeNext) wakeNext();
      else this.#busy = false;
    }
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
