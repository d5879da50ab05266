import { checkAmount, checkNanoseconds, checkOptions } from '../../arguments';
import { closedError, ShmError } from '../../errors';
import { DEFAULT_TIMEOUT_MS } from '../../waiting/limits';
import { ascending, Queue, type Queued } from '../../waiting/queue';
import { NS_PER_MS } from '../../waiting/real-time';
import { checkSignal, onAbort } from '../../waiting/signal';
import type { Alarm } from './alarm';
import { errorNsOf, type Interval, isBounded, MAX_NS, MIN_NS } from '../values/reading';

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

const PATIENCE_NS = DEFAULT_TIMEOUT_MS * NS_PER_MS;
const FROZEN_POLL_NS = 2_000_000;

interface Goal {
  /** `MAX_NS`, which can never pass, unless it is a commit-wait. */
  readonly targetNs: bigint;
  /** Only for a wait for sync. */
  readonly maxErrorNs: number | undefined;
  readonly timeoutMs: number | undefined;
}

interface Wait extends Goal, Queued {
  /** Waits that fall due together end in the order in which they began. */
  readonly turn: number;
  /** On the alarm's clock. */
  readonly deadlineNs: number;
  readonly resolve: (now?: Interval) => void;
  readonly reject: (reason: unknown) => void;
  stopFollowingSignal: (() => void) | undefined;
}

const byDeadline = (a: Wait, b: Wait): number =>
  ascending(a.deadlineNs, b.deadlineNs) || a.turn - b.turn;

/**
 * A clock's pending waits, on one alarm. Only a fresh reading ends a wait, never the alarm itself,
 * so none ends early whatever happens to the clock meanwhile. Each is in two queues: one for its
 * goal, and one for its timeout.
 */
export class Waits {
  readonly #now: () => Interval;
  readonly #alarm: Alarm;
  readonly #whyNeverBounded: string | undefined;

  readonly #forTime = new Queue<Wait>(
    (a, b) => ascending(a.targetNs, b.targetNs) || a.turn - b.turn,
  );
  readonly #forSync = new Queue<Wait>(
    (a, b) => ascending(b.maxErrorNs, a.maxErrorNs) || a.turn - b.turn,
  );
  readonly #timed = new Queue(byDeadline);
  /** Commit-waits with no timeout of their own, which last for as long as the bound advances. */
  readonly #patient = new Queue(byDeadline);
  #pendingCount = 0;
  #nextTurn = 0;

  #lastEarliestNs = MIN_NS;
  #checkedAtNs = -Infinity;
  #advancedAtNs = -Infinity;

  constructor(now: () => Interval, alarm: Alarm, whyNeverBounded: string | undefined) {
    this.#now = now;
    this.#alarm = alarm;
    this.#whyNeverBounded = whyNeverBounded;
  }

  untilPast(ns: bigint, options: WaitOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      checkOptions('options', options, ['signal', 'timeoutMs']);
      this.#add(checkNanoseconds('ns', ns), undefined, options, resolve as Wait['resolve'], reject);
    });
  }

  forSync(options: WaitForSyncOptions): Promise<Interval> {
    return new Promise((resolve, reject) => {
      checkOptions('options', options, ['maxErrorNs', 'signal', 'timeoutMs']);
      const { maxErrorNs = Infinity } = options;
      checkAmount('maxErrorNs', maxErrorNs);
      this.#add(MAX_NS, maxErrorNs, options, resolve as Wait['resolve'], reject);
    });
  }

  /** Ends the waits that are satisfied or out of time, and says whether there were any. */
  check(): boolean {
    const countBefore = this.#pendingCount;
    if (countBefore === 0) return false;
    const now = this.#now();
    const nowNs = this.#alarm.nowNs();
    const frozen = now.earliest === this.#lastEarliestNs && nowNs > this.#checkedAtNs;
    this.#noteProgress(now, nowNs);

    for (const queue of [this.#forTime, this.#forSync]) {
      for (let wait; (wait = queue.first()) && isSatisfied(wait, now);) this.#fulfil(wait, now);
    }
    for (const queue of [this.#timed, this.#patient]) {
      while (this.#firstDeadlineNs(queue) <= nowNs) {
        const wait = queue.first()!;
        this.#remove(wait).reject(timeoutError(wait, now));
      }
    }
    if (this.#pendingCount > 0) this.#sleep(now, nowNs, frozen ? FROZEN_POLL_NS : 0);
    return this.#pendingCount < countBefore;
  }

  close(): void {
    let error: ShmError | undefined;
    for (let wait; (wait = this.#forTime.first() ?? this.#forSync.first());) {
      this.#remove(wait).reject((error ??= closedError('Clock')));
    }
  }

  #add(
    targetNs: bigint,
    maxErrorNs: number | undefined,
    { signal, timeoutMs }: WaitOptions,
    resolve: Wait['resolve'],
    reject: Wait['reject'],
  ): void {
    checkSignal(signal);
    if (timeoutMs !== undefined) checkAmount('timeoutMs', timeoutMs);
    signal?.throwIfAborted();

    const now = this.#now();
    const nowNs = this.#alarm.nowNs();
    const wait: Wait = {
      targetNs,
      maxErrorNs,
      timeoutMs,
      turn: this.#nextTurn++,
      deadlineNs: nowNs + Math.round((timeoutMs ?? DEFAULT_TIMEOUT_MS) * NS_PER_MS),
      resolve,
      reject,
      stopFollowingSignal: undefined,
      done: false,
    };
    if (isSatisfied(wait, now)) return resolve(resultOf(wait, now));
    if (this.#whyNeverBounded) throw hopelessError(wait, this.#whyNeverBounded);

    if (signal) {
      wait.stopFollowingSignal = onAbort(signal, () => this.#remove(wait).reject(signal.reason));
    }
    this.#noteProgress(now, nowNs);
    this.#pendingCount++;
    (maxErrorNs === undefined ? this.#forTime : this.#forSync).add(wait);
    (timeoutMs === undefined && targetNs < MAX_NS ? this.#patient : this.#timed).add(wait);
    this.#sleep(now, nowNs);
  }

  /** A bound is of no use to a commit-wait unless it moves, which on a hand-made page it may not. */
  #noteProgress({ earliest }: Interval, nowNs: number): void {
    if (earliest > this.#lastEarliestNs) this.#advancedAtNs = nowNs;
    this.#lastEarliestNs = earliest;
    this.#checkedAtNs = nowNs;
  }

  #fulfil(wait: Wait, now: Interval): void {
    this.#remove(wait).resolve(resultOf(wait, now));
  }

  #remove(wait: Wait): Wait {
    wait.done = true;
    wait.stopFollowingSignal?.();
    if (--this.#pendingCount === 0) {
      this.#alarm.stop();
      for (const queue of [this.#forTime, this.#forSync, this.#timed, this.#patient]) queue.sweep();
    }
    return wait;
  }

  #firstDeadlineNs(queue: Queue<Wait>): number {
    const deadlineNs = queue.first()?.deadlineNs ?? Infinity;
    if (queue === this.#timed) return deadlineNs;
    return Math.max(deadlineNs, this.#advancedAtNs + PATIENCE_NS);
  }

  #sleep(now: Interval, nowNs: number, leastNs = 0): void {
    const next = this.#forTime.first();
    const untilPastNs = next ? Number(next.targetNs - now.earliest) + 1 : Infinity;
    this.#alarm.ringWithin(
      Math.min(
        Math.max(untilPastNs, leastNs),
        this.#firstDeadlineNs(this.#timed) - nowNs,
        this.#firstDeadlineNs(this.#patient) - nowNs,
      ),
    );
  }
}

/** Each caller gets an interval of its own. */
function resultOf({ maxErrorNs }: Goal, now: Interval): Interval | undefined {
  return maxErrorNs === undefined ? undefined : { ...now };
}

/** A caller that set a limit may be expecting its timeout, so that one keeps its code. */
function hopelessError({ timeoutMs = Infinity }: Goal, why: string): ShmError {
  const kind = timeoutMs < Infinity ? 'WaitTimedOut' : 'PlatformNotSupported';
  return new ShmError(kind, `this wait can never succeed: ${why}`);
}

function isSatisfied({ targetNs, maxErrorNs }: Goal, now: Interval): boolean {
  if (maxErrorNs === undefined) return now.earliest > targetNs;
  return isBounded(now.status) && errorNsOf(now) <= maxErrorNs;
}

function timeoutError({ targetNs, maxErrorNs, timeoutMs }: Goal, now: Interval): ShmError {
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
