import { threadId } from 'node:worker_threads';
import { checkFunction } from '../../arguments';
import { ShmError } from '../../errors';
import { poll, refusePromise, timeoutOf, type TimeoutOptions } from '../blocking';

/** Releases a lock at the end of a `using` block. Disposing of it twice releases it once. */
export type LockGuard = Disposable;

/** What every lock offers. For a lock of your own, extend this and supply the abstract three. */
export abstract class Lock {
  /** Takes the lock if that needs no waiting. */
  abstract tryLock(): boolean;

  /** Throws unless this thread holds the lock. */
  abstract unlock(): void;

  /** Whether this thread holds the lock. */
  abstract isHeld(): boolean;

  /** Blocks the thread until it has the lock, or throws `ETIMEDOUT`. */
  lock(options?: TimeoutOptions): void {
    const timeoutMs = timeoutOf(options);
    if (this.tryLock()) return;
    if (this.isHeld()) throw deadlockError();
    poll(() => this.tryLock(), 'a lock', timeoutMs);
  }

  /** Runs a synchronous callback under the lock. */
  withLock<T>(callback: () => T, options?: TimeoutOptions): T {
    return guarded(() => this.guard(options), callback);
  }

  guard(options?: TimeoutOptions): LockGuard {
    this.lock(options);
    return guardOf(() => this.unlock());
  }
}

/** Runs a synchronous callback under a guard. */
export function guarded<T>(take: () => LockGuard, callback: () => T): T {
  checkFunction('callback', callback);
  const guard = take();
  try {
    return refusePromise(callback(), 'a callback under a lock');
  } finally {
    guard[Symbol.dispose]();
  }
}

export function guardOf(release: () => void): LockGuard {
  let held = true;
  return {
    [Symbol.dispose]() {
      if (!held) return;
      held = false;
      release();
    },
  };
}

/** What fits in a lock's word beside its flags. */
export const LARGEST_COUNT = 2 ** 25 - 1;

/** This thread's id. Node never reuses one, so a dead worker's lock passes to no later worker. */
export function ownerId(): number {
  if (threadId < LARGEST_COUNT) return threadId + 1;
  throw new RangeError(`locks can tell only ${LARGEST_COUNT} threads apart. Reuse workers.`);
}

export function notHeldError(what = 'the lock', fix = 'Unlock only what it has locked.'): ShmError {
  return new ShmError('LockNotHeld', `this thread does not hold ${what}. ${fix}`);
}

export function deadlockError(): ShmError {
  return new ShmError(
    'Deadlock',
    'this thread holds the lock already, so it would wait for itself. Unlock first, or use a ' +
      'ReentrantLock.',
  );
}
