// The one word behind every sleeping lock. A Mutex is this word with no readers.
//
// Atomics are sequentially consistent, so each acquiring compareExchange pairs with the releasing
// one before it. Whoever clears a waiting flag wakes all sleepers, and those who must go on waiting
// set it again: waking just one would lose the wake-up if that one were terminated.
import { monotonicNs, NS_PER_MS } from '../../timers/real-time';
import type { Deadline } from '../blocking';
import { LARGEST_COUNT, notHeldError, ownerId } from './lock';

const WRITER = 1;
/** Also keeps new readers out. */
const WRITER_WAITING = 2;
const READER_WAITING = 4;
/** A writer has left while readers waited, so one of them goes next. */
const READERS_TURN = 8;
/** A writer has waited long, so it goes ahead of newcomers. */
const WRITER_STARVING = 16;
/** The bits from here up hold the writer's id, or the number of readers. */
const ONE = 64;
const HOLDERS = ~(ONE - 1) | WRITER;

/** The state, and when a waiting writer was last awake. */
const [STATE, HEARTBEAT] = [0, 1];
export const LOCK_WORDS = 2;

const STARVING_AFTER_MS = 1;
/** How long a free lock is left for those whose turn it is, who may have died or given up. */
const TURN_MS = 2;
const HEARTBEAT_MS = 50;
const WRITER_GONE_AFTER_MS = 5 * HEARTBEAT_MS;

/** Sleep while the word is `state`, for at most `ms`. */
export interface Sleep {
  state: number;
  ms: number;
}

/** One acquisition in progress. */
export interface Waiter {
  /** Takes the lock and returns nothing, or says how to sleep. */
  attempt(): Sleep | undefined;
  giveUp(): void;
}

/** The same on every thread. It wraps, so use only differences. */
function sharedClockMs(): number {
  return (monotonicNs() / NS_PER_MS) | 0;
}

export class LockWord {
  readonly #mine = (ownerId() * ONE) | WRITER;

  constructor(readonly words: Int32Array) {}

  isWriteLocked(): boolean {
    return (this.#load() & WRITER) !== 0;
  }

  isHeld(): boolean {
    return (this.#load() & HOLDERS) === this.#mine;
  }

  /** Fails if anyone holds the lock or is owed it. */
  writeIfIdle(): boolean {
    return Atomics.compareExchange(this.words, STATE, 0, this.#mine) === 0;
  }

  /** Goes ahead of any waiters. */
  tryWrite(): boolean {
    for (let state = 0; (state & HOLDERS) === 0; state = this.#load()) {
      if (this.#takeWrite(state)) return true;
    }
    return false;
  }

  unlockWrite(): void {
    let state = Atomics.compareExchange(this.words, STATE, this.#mine, 0);
    if (state === this.#mine) return;
    if ((state & HOLDERS) !== this.#mine) throw notHeldError();
    while (
      !this.#swap(state, (state & WRITER_STARVING) | (state & READER_WAITING ? READERS_TURN : 0))
    ) {
      state = this.#load();
    }
    this.wakeAll();
  }

  writer(deadline: Deadline): Waiter {
    let deferredAtMs: number | undefined;
    const attempt = (): Sleep | undefined => {
      for (;;) {
        const [state, { waitedMs }] = [this.#load(), deadline];
        const starving = waitedMs >= STARVING_AFTER_MS;
        const free = (state & HOLDERS) === 0;
        const owed = state & READERS_TURN || (state & WRITER_STARVING && !starving);
        deferredAtMs = free ? (deferredAtMs ?? waitedMs) : undefined;

        const patienceMs = Math.min(deadline.timeoutMs, (deferredAtMs ?? 0) + TURN_MS);
        if (free && (!owed || waitedMs >= patienceMs)) {
          if (this.#takeWrite(state)) return undefined;
          continue;
        }
        Atomics.store(this.words, HEARTBEAT, sharedClockMs());
        const flagged = state | WRITER_WAITING | (starving ? WRITER_STARVING : 0);
        const ms = free || !starving ? STARVING_AFTER_MS : HEARTBEAT_MS;
        if (this.#swap(state, flagged)) return { state: flagged, ms };
      }
    };
    return { attempt, giveUp: () => this.#forgetWriters() };
  }

  /** With `pushIn`, goes ahead of a waiting writer. */
  tryRead(pushIn = false): boolean {
    for (let state = 0; (state & WRITER) === 0; state = this.#load()) {
      if (state & WRITER_WAITING && !pushIn && !this.#writerIsGone()) return false;
      if (state >= LARGEST_COUNT * ONE) {
        throw new RangeError(`an RwLock takes at most ${LARGEST_COUNT} readers. Unlock some.`);
      }
      // The turn is for a reader that waited, so a newcomer must not use it up.
      if (this.#swap(state, (state + ONE) & ~(pushIn ? READERS_TURN : 0))) return true;
    }
    return false;
  }

  unlockRead(): void {
    const state = Atomics.sub(this.words, STATE, ONE) - ONE;
    if (state < ONE && state & WRITER_WAITING) this.wakeAll();
  }

  reader(): Waiter {
    let slept = false;
    const attempt = (): Sleep | undefined => {
      for (;;) {
        const state = this.#load();
        if (this.tryRead(slept && (state & READERS_TURN) !== 0)) return undefined;
        const flagged = state | READER_WAITING;
        if (state & (WRITER | WRITER_WAITING) && this.#swap(state, flagged)) {
          slept = true;
          return { state: flagged, ms: HEARTBEAT_MS };
        }
      }
    };
    return { attempt, giveUp: () => undefined };
  }

  wakeAll(): void {
    Atomics.notify(this.words, STATE);
  }

  #takeWrite(state: number): boolean {
    return this.#swap(state, (state & (WRITER_WAITING | READER_WAITING)) | this.#mine);
  }

  /** A writer terminated in its wait must not keep readers out for ever. */
  #writerIsGone(): boolean {
    const silentMs = (sharedClockMs() - Atomics.load(this.words, HEARTBEAT)) | 0;
    if (Math.abs(silentMs) < WRITER_GONE_AFTER_MS) return false;
    this.#forgetWriters();
    return true;
  }

  #forgetWriters(): void {
    Atomics.and(this.words, STATE, ~(WRITER_WAITING | WRITER_STARVING));
    this.wakeAll();
  }

  #load(): number {
    return Atomics.load(this.words, STATE);
  }

  #swap(expected: number, state: number): boolean {
    return Atomics.compareExchange(this.words, STATE, expected, state) === expected;
  }
}
