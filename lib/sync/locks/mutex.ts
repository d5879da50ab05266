import { LOCK_WORDS, LockWord } from './lock-word';
import { LINE_BYTES, Shared } from '../shared';
import { SleepingLock } from './sleeping-lock';

/** The lock for most uses. Waiters sleep, and after a millisecond go ahead of newcomers. */
export class Mutex extends SleepingLock {
  readonly buffer: SharedArrayBuffer;

  constructor();
  /** @internal */
  constructor(shared: Shared);
  constructor(shared?: Shared) {
    const state = Shared.orCreate(shared, 'Mutex', LINE_BYTES);
    super(new LockWord(state.words(0, LOCK_WORDS)));
    this.buffer = state.buffer;
  }

  static from(buffer: SharedArrayBuffer): Mutex {
    return new Mutex(Shared.attach('Mutex', buffer));
  }
}
