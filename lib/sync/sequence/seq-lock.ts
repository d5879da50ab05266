import { hotCall, type HotObject } from '../../addon';
import { checkFunction } from '../../arguments';
import { ShmError } from '../../errors';
import { perform, syncAddon } from '../addon';
import {
  associatedLock,
  checkNotMissing,
  lockIdOf,
  type LockOptions,
} from '../locks/associated-lock';
import { poll, refusePromise, timeoutOf, type TimeoutOptions } from '../blocking';
import { LOCK_WORDS, LockWord } from '../locks/lock-word';
import { checkByteLength, copy, Stage } from '../payload';
import { LINE_BYTES, Shared, wholeLines } from '../shared';
import { lockExclusively } from '../locks/sleeping';

const readSeqLock = hotCall('readSeqLock');
const writeSeqLock = hotCall('writeSeqLock');

const [LOCK_AT, COUNT_AT, PAYLOAD_AT] = [0, LINE_BYTES, 2 * LINE_BYTES];

interface WriteLock {
  lock(options?: TimeoutOptions): unknown;
  unlock(): void;
}

/** A payload that any thread may write, and that readers copy without writing to shared memory. */
export class SeqLock {
  readonly buffer: SharedArrayBuffer;
  readonly byteLength: number;
  readonly #native: HotObject;
  readonly #stage: Stage;
  readonly #lock: WriteLock;
  #updating = false;

  /** The payload starts as zeros. Without a `lock`, writers use a mutex inside `buffer`. */
  constructor(byteLength: number, options?: LockOptions);
  /** @internal */
  constructor(byteLength: number, options: LockOptions, shared: Shared);
  constructor(byteLength: number, options: LockOptions = {}, shared?: Shared) {
    this.byteLength = checkByteLength('byteLength', byteLength);
    const payloadBytes = wholeLines(byteLength);
    const parameters = [byteLength, lockIdOf(options)];
    const state = Shared.orCreate(shared, 'SeqLock', PAYLOAD_AT + payloadBytes, parameters);
    this.buffer = state.buffer;
    this.#lock = associatedLock(state.parameter(1), options) ?? builtInLock(state);
    this.#stage = new Stage(byteLength);
    this.#native = new (syncAddon().SeqLock)(
      state.words(COUNT_AT, 1),
      state.bytes(PAYLOAD_AT, payloadBytes),
      this.#stage.words,
    );
  }

  /** If the SeqLock was made with a `lock`, a thread that writes must pass that lock too. */
  static from(buffer: SharedArrayBuffer, options: LockOptions = {}): SeqLock {
    const shared = Shared.attach('SeqLock', buffer);
    return new SeqLock(shared.parameter(0), options, shared);
  }

  /** Copies a consistent payload into `target` without the lock, and returns `target`. */
  read<View extends ArrayBufferView>(target: View, options?: TimeoutOptions): View {
    const timeoutMs = timeoutOf(options);
    const staged = this.#stage.match('target', target);
    if (!perform(readSeqLock, this.#native)) this.#readAgain(timeoutMs);
    copy(target, staged);
    return target;
  }

  /** Calls back once, with a consistent copy that the callback may keep. */
  readWith<T>(callback: (bytes: Uint8Array) => T, options?: TimeoutOptions): T {
    checkFunction('callback', callback);
    return callback(this.read(new Uint8Array(this.byteLength), options));
  }

  /** Reads under the lock, so it waits for a read-modify-write in progress. */
  readExclusive<View extends ArrayBufferView>(target: View, options?: TimeoutOptions): View {
    this.#stage.match('target', target);
    return this.#locked(() => this.read(target, options), options);
  }

  /** Tries once without the lock and then takes it, so that constant writes cannot starve it. */
  readOrLock<View extends ArrayBufferView>(target: View, options?: TimeoutOptions): View {
    timeoutOf(options);
    checkNotMissing(this.#lock);
    const staged = this.#stage.match('target', target);
    if (!perform(readSeqLock, this.#native)) return this.readExclusive(target, options);
    copy(target, staged);
    return target;
  }

  write(source: ArrayBufferView, options?: TimeoutOptions): void {
    this.#stage.match('source', source);
    this.#locked(() => this.#publish(source), options);
  }

  /**
   * Read-modify-write. The callback changes a copy in place, which is published unless it throws.
   * Returns the callback's result.
   */
  update<T>(callback: (bytes: Uint8Array) => T, options?: TimeoutOptions): T {
    checkFunction('callback', callback);
    return this.#locked(() => {
      const bytes = this.read(new Uint8Array(this.byteLength), options);
      const result = this.#modify(bytes, callback);
      this.#publish(bytes);
      return result;
    }, options);
  }

  #modify<T>(bytes: Uint8Array, callback: (bytes: Uint8Array) => T): T {
    this.#checkNotUpdating();
    this.#updating = true;
    try {
      return refusePromise(callback(bytes), 'the callback of update');
    } finally {
      this.#updating = false;
    }
  }

  /** A reentrant lock would let a write in, and the update would then overwrite it. */
  #checkNotUpdating(): void {
    if (!this.#updating) return;
    throw new ShmError('Deadlock', 'cannot write from inside update(). Change its bytes instead.');
  }

  #readAgain(timeoutMs: number): void {
    poll(() => perform(readSeqLock, this.#native), 'a pause in the writes to a SeqLock', timeoutMs);
  }

  #publish(source: ArrayBufferView): void {
    this.#checkNotUpdating();
    copy(this.#stage.match('source', source), source);
    perform(writeSeqLock, this.#native);
  }

  #locked<T>(action: () => T, options: TimeoutOptions | undefined): T {
    // A user's own lock() might return a promise, which we would not be waiting for.
    refusePromise(this.#lock.lock(options), "the lock's lock()");
    try {
      return action();
    } finally {
      this.#lock.unlock();
    }
  }
}

function builtInLock(state: Shared): WriteLock {
  const word = new LockWord(state.words(LOCK_AT, LOCK_WORDS));
  return { lock: (options) => lockExclusively(word, options), unlock: () => word.unlockWrite() };
}
