// How the primitives wait. Every wait is a loop in JavaScript, so a worker can be terminated in it.
import { checkAmount, checkOptions } from '../arguments';
import { ShmError } from '../errors';
import { DEFAULT_TIMEOUT_MS } from '../timers/limits';
import { monotonicNs, NS_PER_MS } from '../timers/real-time';
import { checkSignal, onAbort } from '../timers/signal';
import { Timer } from '../timers/timer';
import { syncAddon } from './addon';

export interface TimeoutOptions {
  /** 30,000 by default; `Infinity` for no limit. */
  timeoutMs?: number;
}

export interface AsyncOptions extends TimeoutOptions {
  /** Aborting rejects the wait with the signal's reason. */
  signal?: AbortSignal;
}

/** Tries at full speed for about as long as a short critical section lasts. */
const SPINS = 100;
const YIELD_FOR_MS = 1;
const NAP_MS = 0.2;
const nap = new Int32Array(new SharedArrayBuffer(4));

export function timeoutOf(options: TimeoutOptions | undefined, known = ['timeoutMs']): number {
  if (options === undefined) return DEFAULT_TIMEOUT_MS;
  checkOptions('options', options, known);
  const { timeoutMs = DEFAULT_TIMEOUT_MS } = options;
  return checkAmount('timeoutMs', timeoutMs);
}

/** One wait's limits. */
export class Deadline {
  readonly #startNs = monotonicNs();

  /** `awaited` completes "gave up waiting for". */
  constructor(
    readonly awaited: string,
    readonly timeoutMs: number,
    readonly signal?: AbortSignal,
  ) {}

  static async(awaited: string, options: AsyncOptions = {}): Deadline {
    const timeoutMs = timeoutOf(options, ['timeoutMs', 'signal']);
    checkSignal(options.signal);
    options.signal?.throwIfAborted();
    return new Deadline(awaited, timeoutMs, options.signal);
  }

  get waitedMs(): number {
    return (monotonicNs() - this.#startNs) / NS_PER_MS;
  }

  /** Throws if there is none. */
  timeLeftMs(): number {
    this.signal?.throwIfAborted();
    const leftMs = this.timeoutMs - this.waitedMs;
    if (leftMs > 0) return leftMs;
    throw new ShmError(
      'WaitTimedOut',
      `gave up waiting for ${this.awaited} after ${this.timeoutMs} ms. If it is only slow, raise ` +
        'timeoutMs; if a thread died holding it, make a new one.',
    );
  }

  /** For the last step of a wait, which runs some microtasks after the wait has got its way. */
  undoIfAborted(undo: () => void): void {
    if (!this.signal?.aborted) return;
    undo();
    this.signal.throwIfAborted();
  }

  /**
   * Adds a function to `wakers` and resolves when someone calls it, unless the time runs out first.
   * Keeps the process alive meanwhile, and leaves nothing behind.
   */
  async sleepIn(wakers: Set<() => void>): Promise<void> {
    let wake = (): void => undefined;
    const onWake = (): void => {
      wakers.delete(onWake);
      wake();
    };
    const stopFollowing = this.signal && onAbort(this.signal, () => wake());
    const timer = new Timer(() => wake(), 'kept alive');
    try {
      for (wakers.add(onWake); wakers.has(onWake);) {
        timer.set(this.timeLeftMs() * NS_PER_MS);
        await new Promise<void>((resolve) => (wake = resolve));
      }
    } finally {
      timer.clear();
      stopFollowing?.();
      wakers.delete(onWake);
    }
  }

  /** The same for a promise that never rejects. It is remembered by `promise` until that settles. */
  until(promise: Promise<unknown>): Promise<void> {
    const wakers = new Set<() => void>();
    void promise.then(() => wakeAll(wakers));
    return this.sleepIn(wakers);
  }
}

export function wakeAll(wakers: Set<() => void> | undefined): void {
  for (const wake of wakers ?? []) wake();
}

export function spin(attempt: () => boolean): boolean {
  for (let i = 0; i < SPINS; i++) if (attempt()) return true;
  return false;
}

/** Repeats `attempt` until it succeeds: spinning, then yielding, then between short naps. */
export function poll(attempt: () => boolean, awaited: string, timeoutMs: number): void {
  const deadline = new Deadline(awaited, timeoutMs);
  for (let tries = 0; !attempt(); tries++) {
    const leftMs = deadline.timeLeftMs();
    if (tries < SPINS) continue;
    if (deadline.waitedMs < YIELD_FOR_MS) syncAddon().yieldCpu();
    else Atomics.wait(nap, 0, 0, Math.min(leftMs, NAP_MS));
  }
}

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | null | undefined)?.then === 'function';
}

/** A callback that goes on after it has returned would be outside the protection it was given. */
export function refusePromise<T>(result: T, what: string): T {
  if (!isPromise(result)) return result;
  throw new TypeError(`${what} must be synchronous, but it returned a promise`);
}
