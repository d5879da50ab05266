// The bookkeeping that a clock's waits and its signals have in common.
import { Queue, type Queued } from '../../timers/queue';
import { onAbort } from '../../timers/signal';
import type { Alarm } from './alarm';

/** One wait or signal. `Caller` is the means of telling its outcome. */
export interface Entry<Caller> extends Queued {
  /** From `nextOrder()`. Entries that fall due together end in the order in which they began. */
  readonly order: number;
  /**
   * Both are cleared when the entry ends. They hold the caller's async context, and a queue may keep
   * an ended entry for a while.
   */
  caller: Caller | undefined;
  stopFollowingSignal: (() => void) | undefined;
}

/** The entries that have not ended, each in any number of queues. With none, the alarm is stopped. */
export class Pending<Caller, T extends Entry<Caller>> {
  readonly #alarm: Alarm;
  readonly #abort: (caller: Caller, reason: unknown) => void;
  readonly #queues: Queue<T>[] = [];
  #count = 0;
  #nextOrder = 0;

  /** @param abort Tells a caller that the AbortSignal which it gave has aborted. */
  constructor(alarm: Alarm, abort: (caller: Caller, reason: unknown) => void) {
    this.#alarm = alarm;
    this.#abort = abort;
  }

  get count(): number {
    return this.#count;
  }

  nextOrder(): number {
    return this.#nextOrder++;
  }

  /** A queue that `remove` takes entries out of. */
  newQueue(compare: (a: T, b: T) => number): Queue<T> {
    const queue = new Queue(compare);
    this.#queues.push(queue);
    return queue;
  }

  /** Adds `entry` to `queue`, until it is removed or `signal` aborts. */
  add(entry: T, queue: Queue<T>, signal: AbortSignal | undefined): void {
    entry.stopFollowingSignal =
      signal && onAbort(signal, () => this.#abort(this.remove(entry), signal.reason));
    this.#count++;
    queue.add(entry);
  }

  /** Takes `entry` out of every queue, and returns the caller to tell. */
  remove(entry: T): Caller {
    const caller = entry.caller!;
    entry.stopFollowingSignal?.();
    entry.caller = entry.stopFollowingSignal = undefined;
    entry.done = true;
    if (--this.#count === 0) this.#alarm.stop();
    for (const queue of this.#queues) queue.shrinkTo(this.#count);
    return caller;
  }

  /** Removes entries from the front of `queue` while `isDue` holds, and returns their callers. */
  removeWhile(queue: Queue<T>, isDue: (entry: T) => boolean): Caller[] {
    const callers = [];
    for (let first; (first = queue.first()) && isDue(first);) callers.push(this.remove(first));
    return callers;
  }
}
