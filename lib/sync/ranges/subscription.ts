import { closedError } from '../../errors';
import { type AsyncOptions, Deadline, wakeAll } from '../blocking';
import type { Range } from './interval-tree';

/** What a subscriber is told. The range is the invalidation's, not the subscriber's. */
export interface InvalidationNotice extends Range {
  readonly reason: 'invalidate' | 'release';
  /** If true, a returned promise is waited for. If not, returning `false` or a promise refuses. */
  readonly blocking: boolean;
}

export type InvalidateCallback = (notice: InvalidationNotice) => unknown;

/** A range that someone is watching. */
export interface Subscription extends Range, Disposable {
  /** Waits out the invalidations that touch the range, and gives the value for `readRetry`. */
  readBegin(options?: AsyncOptions): Promise<number>;
  /** Whether an invalidation has touched the range since. If not, use the result before any `await`. */
  readRetry(begin: number): boolean;
  /** Ends the callbacks at once. */
  close(): void;
}

export class Subscriber implements Subscription {
  closed = false;
  #sequence = 0;
  #invalidations = 0;
  #wakers: Set<() => void> | undefined;

  constructor(
    readonly id: number,
    readonly start: number,
    readonly end: number,
    readonly callback: InvalidateCallback,
    readonly onClose: (subscriber: Subscriber) => void,
  ) {}

  async readBegin(options?: AsyncOptions): Promise<number> {
    const deadline = Deadline.async('an invalidation to end', options);
    while (this.#invalidations > 0 && !this.closed) {
      await deadline.sleepIn((this.#wakers ??= new Set()));
      deadline.signal?.throwIfAborted();
    }
    if (this.closed) throw closedError('subscription');
    return this.#sequence;
  }

  readRetry(begin: number): boolean {
    return this.closed || begin !== this.#sequence;
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    wakeAll(this.#wakers);
    this.onClose(this);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  enterInvalidation(): void {
    this.#sequence++;
    this.#invalidations++;
  }

  leaveInvalidation(): void {
    if (--this.#invalidations === 0) wakeAll(this.#wakers);
  }
}
