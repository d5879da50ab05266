import { checkSignal, DEFAULT_TIMEOUT_MS, onAbort } from '../waiting';
import { checkAmount } from '../arguments';
import { closedError, ShmError } from '../errors';
import { Alarm } from './alarm';
import { errorNsOf, type Interval, isBounded, MAX_NS, MIN_NS } from './interval';

export interface WaitOptions {
  /** Aborting rejects the wait with the signal's reason. */
  signal?: AbortSignal;
  /** A limit on the whole wait. Without one, it times out after 30 s with no usable bound. */
  timeoutMs?: number;
}

export interface WaitForSyncOptions extends WaitOptions {
  /** The largest acceptable half-width of the interval. By default any bound will do. */
  maxErrorNs?: number;
}

/** The longest sleep: any update to the source may end a wait. */
const POLL_NS = 10_000_000;
const FROZEN_POLL_NS = 2_000_000;

interface Wait {
  /** Commit-waits are sorted by this; `MAX_NS`, which can never pass, for the others. */
  readonly targetNs: bigint;
  /** Only for a wait for sync. */
  readonly maxErrorNs: number | undefined;
  readonly timeoutMs: number | undefined;
  readonly startedMs: number;
  readonly resolve: (now: Interval) => void;
  readonly reject: (reason: unknown) => void;
  stopFollowingSignal?: () => void;
}

/**
 * A clock's pending waits, on one alarm. Only a fresh reading ends a wait, never the alarm itself,
 * so none ends early whatever happens to the clock meanwhile.
 */
export class Waits {
  readonly #now: () => Interval;
  readonly #alarm = new Alarm(() => this.#check());
  readonly #pending = new Set<Wait>();
  readonly #forSync = new Set<Wait>();

  /** Soonest first. Waits that ended some other way stay until the next sweep. */
  #forTime: Wait[] = [];
  #advancedAtMs = 0;
  #lastEarliestNs = MIN_NS;
  #sweepAtMs = Infinity;

  constructor(now: () => Interval) {
    this.#now = now;
  }

  untilPast(targetNs: bigint, options: WaitOptions): Promise<Interval> {
    return this.#add(targetNs, undefined, options);
  }

  forSync(maxErrorNs: number, options: WaitOptions): Promise<Interval> {
    return this.#add(MAX_NS, maxErrorNs, options);
  }

  close(): void {
    if (this.#pending.size === 0) return;
    const error = closedError('Clock');
    for (const wait of this.#pending) this.#remove(wait).reject(error);
  }

  #add(targetNs: bigint, maxErrorNs: number | undefined, options: WaitOptions): Promise<Interval> {
    return new Promise((resolve, reject) => {
      const { signal, timeoutMs } = options;
      checkSignal(signal);
      if (timeoutMs !== undefined) checkAmount('timeoutMs', timeoutMs);
      signal?.throwIfAborted();

      const startedMs = performance.now();
      const wait: Wait = { targetNs, maxErrorNs, timeoutMs, startedMs, resolve, reject };
      const now = this.#now();
      if (isSatisfied(wait, now)) {
        resolve(now);
        return;
      }

      this.#pending.add(wait);
      if (signal) {
        wait.stopFollowingSignal = onAbort(signal, () => this.#remove(wait).reject(signal.reason));
      }
      const deadlineMs = this.#deadlineMs(wait);
      const soonest = maxErrorNs === undefined && this.#insert(wait) === 0;
      if (maxErrorNs !== undefined) this.#forSync.add(wait);
      if (soonest || deadlineMs < this.#sweepAtMs) {
        this.#sweepAtMs = Math.min(this.#sweepAtMs, deadlineMs, startedMs + DEFAULT_TIMEOUT_MS);
        this.#sleep(now, startedMs);
      }
    });
  }

  /** Returns where `wait` went in the queue. */
  #insert(wait: Wait): number {
    let [low, high] = [0, this.#forTime.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.#forTime[middle]!.targetNs <= wait.targetNs) low = middle + 1;
      else high = middle;
    }
    this.#forTime.splice(low, 0, wait);
    return low;
  }

  #remove(wait: Wait): Wait {
    wait.stopFollowingSignal?.();
    this.#forSync.delete(wait);
    this.#pending.delete(wait);
    if (this.#pending.size === 0) {
      this.#alarm.stop();
      this.#forTime = [];
      this.#sweepAtMs = Infinity;
    }
    return wait;
  }

  #check(): void {
    const now = this.#now();
    const nowMs = performance.now();
    // A bound is of no use to a commit-wait unless it moves, which on a hand-made page it may not.
    const advanced = now.earliest > this.#lastEarliestNs;
    const frozen = now.earliest === this.#lastEarliestNs;
    this.#lastEarliestNs = now.earliest;
    if (advanced) this.#advancedAtMs = nowMs;

    const firstLeft = this.#forTime.findIndex((wait) => !isSatisfied(wait, now));
    const passed = this.#forTime.splice(0, firstLeft < 0 ? Infinity : firstLeft);
    for (const wait of passed) this.#remove(wait).resolve(now);
    for (const wait of this.#forSync) if (isSatisfied(wait, now)) this.#remove(wait).resolve(now);

    if (nowMs >= this.#sweepAtMs) this.#sweep(now, nowMs);
    if (this.#pending.size > 0) this.#sleep(now, nowMs, frozen ? FROZEN_POLL_NS : 0);
  }

  /** Ends the waits that have run out of time. */
  #sweep(now: Interval, nowMs: number): void {
    let nextMs = nowMs + DEFAULT_TIMEOUT_MS;
    for (const wait of this.#pending) {
      const deadlineMs = this.#deadlineMs(wait);
      if (deadlineMs <= nowMs) this.#remove(wait).reject(timeoutError(wait, now));
      else nextMs = Math.min(nextMs, deadlineMs);
    }
    this.#forTime = this.#forTime.filter((wait) => this.#pending.has(wait));
    // A sweep visits every wait, so a run of deadlines is taken a millisecond's worth at a time.
    if (this.#pending.size > 0) this.#sweepAtMs = Math.max(nextMs, nowMs + 1);
  }

  #deadlineMs({ targetNs, timeoutMs, startedMs }: Wait): number {
    if (timeoutMs !== undefined) return startedMs + timeoutMs;
    const progressMs = targetNs < MAX_NS ? Math.max(startedMs, this.#advancedAtMs) : startedMs;
    return progressMs + DEFAULT_TIMEOUT_MS;
  }

  #sleep(now: Interval, nowMs: number, leastNs = 0): void {
    const next = this.#forTime[0];
    const untilNextNs = next ? Math.max(Number(next.targetNs - now.earliest), leastNs) : Infinity;
    this.#alarm.set(Math.min(untilNextNs, (this.#sweepAtMs - nowMs) * 1e6, POLL_NS));
  }
}

function isSatisfied({ targetNs, maxErrorNs }: Wait, now: Interval): boolean {
  if (maxErrorNs === undefined) return now.earliest > targetNs;
  return isBounded(now.status) && errorNsOf(now) <= maxErrorNs;
}

function timeoutError({ targetNs, maxErrorNs, timeoutMs }: Wait, now: Interval): ShmError {
  let cause = `the clock has no bound (status ${now.status}). \`vmclock status\` says why.`;
  if (maxErrorNs === undefined && targetNs >= MAX_NS) {
    cause =
      'the time to wait for can never pass. It is the `latest` of an interval with no bound, so ' +
      'check the status, or await waitForSync(), before taking a timestamp.';
  } else if (isBounded(now.status)) {
    cause =
      maxErrorNs === undefined
        ? `the time is still ${targetNs - now.earliest} ns from being past. Allow longer.`
        : `the error is ${errorNsOf(now)} ns, above the ${maxErrorNs} ns asked for.`;
  }
  return new ShmError('WaitTimedOut', `after ${timeoutMs ?? DEFAULT_TIMEOUT_MS} ms, ${cause}`);
}
