import { hotCall, type HotObject } from '../../addon';
import { checkInteger } from '../../arguments';
import { ShmError } from '../../errors';
import { SCRATCH_OFFSET, scratch } from '../../addon/scratch';
import { perform, syncAddon } from '../addon';
import {
  associatedLock,
  isHeld,
  lockIdOf,
  type LockLike,
  type LockOptions,
} from '../locks/associated-lock';
import { poll, timeoutOf, type TimeoutOptions } from '../blocking';
import { notHeldError } from '../locks/lock';
import { LINE_BYTES, Shared } from '../shared';

const readBegin = hotCall('readBegin');
const readRetry = hotCall('readRetry');
const writeBegin = hotCall('writeBegin');
const writeEnd = hotCall('writeEnd');
const invalidate = hotCall('invalidate');
const count = new Uint32Array(scratch, SCRATCH_OFFSET.count, 1);

/** The raw counter, with its fences, for data that you lay out yourself. Writers must take turns. */
export class SeqCount {
  readonly buffer: SharedArrayBuffer;
  readonly #native: HotObject;
  readonly #lock: LockLike | undefined;
  #writing = false;

  /** With a `lock`, a write that begins without it held throws. */
  constructor(options?: LockOptions);
  /** @internal */
  constructor(options: LockOptions, shared: Shared);
  constructor(options: LockOptions = {}, shared?: Shared) {
    const state = Shared.orCreate(shared, 'SeqCount', LINE_BYTES, [lockIdOf(options)]);
    this.buffer = state.buffer;
    this.#lock = associatedLock(state.parameter(0), options);
    this.#native = new (syncAddon().SeqCount)(state.words(0, 1));
  }

  static from(buffer: SharedArrayBuffer, options: LockOptions = {}): SeqCount {
    return new SeqCount(options, Shared.attach('SeqCount', buffer));
  }

  /** Waits until no write is in progress, and returns the count to give to `readRetry`. */
  readBegin(options?: TimeoutOptions): number {
    const timeoutMs = timeoutOf(options);
    if (!this.#tryBegin()) {
      this.#checkNotWriting();
      poll(() => this.#tryBegin(), 'the write on a SeqCount', timeoutMs);
    }
    return count[0]!;
  }

  /** Whether what was read since `readBegin` may be torn, and must be read again. */
  readRetry(begin: number): boolean {
    count[0] = checkInteger('begin', begin, 0, 0xffffffff);
    return !perform(readRetry, this.#native);
  }

  /** This also takes over a write that a dead thread left open. */
  writeBegin(): void {
    this.#checkMayWrite();
    perform(writeBegin, this.#native);
    this.#writing = true;
  }

  writeEnd(): void {
    // An even count means that another handle took our write over and ended it.
    const open = this.#writing && !this.#tryBegin();
    this.#writing = false;
    if (!open) throw notHeldError('an open write', 'Call writeBegin() first.');
    perform(writeEnd, this.#native);
  }

  /** Fails the reads in progress, without making new ones wait. */
  invalidate(): void {
    this.#checkMayWrite();
    perform(invalidate, this.#native);
  }

  /** No read that succeeds sees a store made after this without those made before it. */
  barrier(): void {
    // With the count moved in one store, a writer that dies here leaves no write open.
    this.invalidate();
  }

  #tryBegin(): boolean {
    perform(readBegin, this.#native);
    return (count[0]! & 1) === 0;
  }

  #checkMayWrite(): void {
    this.#checkNotWriting();
    if (this.#lock && !isHeld(this.#lock)) {
      throw notHeldError("this SeqCount's lock", 'Take it before writing.');
    }
  }

  #checkNotWriting(): void {
    if (!this.#writing) return;
    throw new ShmError('Deadlock', 'this thread has a write open. Call writeEnd() first.');
  }
}
