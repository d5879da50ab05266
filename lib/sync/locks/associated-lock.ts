// The lock that a SeqCount or SeqLock was made with. It lives in a buffer of its own, so each thread
// passes it in again, and the header remembers enough to catch a missing or different one.
import { checkOptions, wrongType } from '../../arguments';
import type { Lock } from './lock';
import { Shared } from '../shared';

/** The least that a lock of your own needs. Extending `Lock` gives all of it. */
export type LockLike = Pick<Lock, 'lock' | 'tryLock' | 'unlock'> & Partial<Pick<Lock, 'isHeld'>>;

export interface LockOptions {
  lock?: LockLike;
}

const NO_LOCK = 0;
const USERS_OWN_LOCK = -1;

/** Checks the options, and gives what the header stores about their lock. */
export function lockIdOf(options: LockOptions): number {
  checkOptions('options', options, ['lock']);
  const lock = options.lock as Partial<Record<string, unknown>> | null | undefined;
  if (lock === undefined) return NO_LOCK;
  if (['lock', 'tryLock', 'unlock'].some((method) => typeof lock?.[method] !== 'function')) {
    throw wrongType('lock', 'a Lock', lock);
  }
  return Shared.idOf(lock?.buffer) ?? USERS_OWN_LOCK;
}

/** Undefined if the primitive was made without a lock. */
export function associatedLock(madeWithId: number, options: LockOptions): LockLike | undefined {
  const id = lockIdOf(options);
  if (id === madeWithId) return options.lock;
  if (id === NO_LOCK) return MISSING;
  throw new TypeError('lock must be the one that this buffer was made with');
}

function refuse(): never {
  throw new TypeError(
    'this buffer was made with a lock, so pass it here too: from(buffer, { lock })',
  );
}

/** Lets a thread that only reads lock-free attach without the lock. */
const MISSING: LockLike = { lock: refuse, tryLock: refuse, unlock: refuse, isHeld: refuse };

/** For a call that needs the lock only under contention, so that its tests fail too. */
export function checkNotMissing(lock: unknown): void {
  if (lock === MISSING) refuse();
}

/** Of a lock that does not know its holder, we can learn only whether anyone holds it. */
export function isHeld(lock: LockLike): boolean {
  if (lock.isHeld) return lock.isHeld();
  if (!lock.tryLock()) return true;
  lock.unlock();
  return false;
}
