import { hotCall, type HotObject } from '../../addon';
import { perform, syncAddon } from '../addon';
import { poll, timeoutOf, type TimeoutOptions } from '../blocking';
import { checkByteLength, copy, Stage } from '../payload';
import { LINE_BYTES, Shared, wholeLines } from '../shared';

const readLatch = hotCall('readLatch');
const writeLatch = hotCall('writeLatch');

/** A payload in two copies, so that a reader never waits for a writer, even a stopped or dead one. */
export class Latch {
  readonly buffer: SharedArrayBuffer;
  readonly byteLength: number;
  readonly #native: HotObject;
  readonly #stage: Stage;

  /** The payload starts as zeros. */
  constructor(byteLength: number);
  /** @internal */
  constructor(byteLength: number, shared: Shared);
  constructor(byteLength: number, shared?: Shared) {
    this.byteLength = checkByteLength('byteLength', byteLength);
    const copiesBytes = 2 * wholeLines(byteLength);
    const state = Shared.orCreate(shared, 'Latch', LINE_BYTES + copiesBytes, [byteLength]);
    this.buffer = state.buffer;
    this.#stage = new Stage(byteLength);
    // The two words are the count and the writers' turn.
    this.#native = new (syncAddon().Latch)(
      state.words(0, 2),
      state.bytes(LINE_BYTES, copiesBytes),
      this.#stage.words,
    );
  }

  static from(buffer: SharedArrayBuffer): Latch {
    const shared = Shared.attach('Latch', buffer);
    return new Latch(shared.parameter(0), shared);
  }

  /** Copies the latest payload into `target`. It goes again only if a write finishes meanwhile. */
  read<View extends ArrayBufferView>(target: View, options?: TimeoutOptions): View {
    const timeoutMs = timeoutOf(options);
    const staged = this.#stage.match('target', target);
    if (!perform(readLatch, this.#native)) this.#again(readLatch, timeoutMs);
    copy(target, staged);
    return target;
  }

  /** Any thread may write; simultaneous writes go one after the other. */
  write(source: ArrayBufferView, options?: TimeoutOptions): void {
    const timeoutMs = timeoutOf(options);
    copy(this.#stage.match('source', source), source);
    if (!perform(writeLatch, this.#native)) this.#again(writeLatch, timeoutMs);
  }

  #again(call: () => void, timeoutMs: number): void {
    poll(() => perform(call, this.#native), 'a pause in the writes to a Latch', timeoutMs);
  }
}
