import { checkAmount, checkAmountNs, checkNanoseconds, checkOptions } from '../../arguments';
import { closedError, type ShmError } from '../../errors';
import { DEFAULT_TIMEOUT_MS } from '../../timers/limits';
import { ascending, type Queue } from '../../timers/queue';
import { NS_PER_MS } from '../../timers/real-time';
import { checkSignal } from '../../timers/signal';
import { type Interval, MAX_NS } from '../values/reading';
import type { Alarm, MakeAlarm } from './alarm';
import { type Goal, isMet, timeoutError } from './goal';
import { NO_SOURCE_TIMEOUT_MS, type Outlook } from './outlook';
import { type Entry, Pending } from './pending';
import { Progress } from './progress';

export interface WaitOptions {
  /** Aborting rejects the wait with the signal's reason. */
  signal?: AbortSignal;
  /**
   * A limit on the whole wait. Without one, it times out after 30 s with no usable bound, or, if
   * there is no `signal` either, after 5 s on a host that has nothing that could give one.
   */
  timeoutMs?: number;
}

export interface WaitForSyncOptions extends WaitOptions {
  /** The largest acceptable half-width of the interval. By default any bound will do. */
  maxErrorNs?: number | bigint;
}

const DEFAULT_TIMEOUT_NS = DEFAULT_TIMEOUT_MS * NS_PER_MS;

interface Wait extends Goal, Entry<Caller> {
  /** These two are on the alarm's clock. */
  readonly startedAtNs: number;
  readonly deadlineNs: number;
  readonly timeoutMs: number | undefined;
}

interface Caller {
  readonly resolve: (now?: Interval) => void;
  readonly reject: (reason: unknown) => void;
}

const byTarget = (a: Wait, b: Wait): number => ascending(a.ns, b.ns) || a.order - b.order;
const loosestFirst = (a: Wait, b: Wait): number => ascending(b.ns, a.ns) || a.order - b.order;
const byDeadline = (a: Wait, b: Wait): number =>
  ascending(a.deadlineNs, b.deadlineNs) || a.order - b.order;

/** @internal */
export function checkLimits({ signal, timeoutMs }: WaitOptions): void {
  checkSignal(signal);
  if (timeoutMs !== undefined) checkAmount('timeoutMs', timeoutMs);
}

/**
 * A clock's pending waits, on one alarm. Only a fresh reading ends a wait, never the alarm itself,
 * so none ends early whatever happens to the clock meanwhile. Each is in one queue for its goal,
 * and another for its timeout.
 */
export class Waits {
  readonly #now: () => Interval;
  readonly #alarm: Alarm;
  readonly #outlook: Outlook;
  readonly #pending: Pending<Caller, Wait>;

  readonly #byGoal: Record<Goal['kind'], Queue<Wait>>;
  readonly #goalQueues: Queue<Wait>[];
  /** Waits that time out at their deadline. */
  readonly #timed: Queue<Wait>;
  /** Commit-waits with no `timeoutMs`, which time out only once `earliest` has stopped advancing. */
  readonly #untimed: Queue<Wait>;
  /** Waits with no limit that began with no bound. They fail early if the host has no source. */
  readonly #awaitingSource: Queue<Wait>;
  readonly #earliest = new Progress();

  constructor(now: () => Interval, makeAlarm: MakeAlarm, outlook: Outlook) {
    this.#now = now;
    this.#alarm = makeAlarm(() => this.check(), 'kept alive');
    this.#outlook = outlook;
    const pending = (this.#pending = new Pending<Caller, Wait>(this.#alarm, (caller, reason) =>
      caller.reject(reason),
    ));
    this.#byGoal = {
      past: pending.newQueue(byTarget),
      reached: pending.newQueue(byTarget),
      tight: pending.newQueue(loosestFirst),
    };
    this.#goalQueues = Object.values(this.#byGoal);
    this.#timed = pending.newQueue(byDeadline);
    this.#untimed = pending.newQueue(byDeadline);
    this.#awaitingSource = pending.newQueue(byDeadline);
  }

  /** The clock on which timeouts are measured. */
  monotonicNs(): number {
    return this.#alarm.nowNs();
  }

  untilPast(ns: bigint, options: WaitOptions): Promise<void> {
    return new Promise((resolve, reject) => {
      checkOptions('options', options, ['signal', 'timeoutMs']);
      const goal: Goal = { kind: 'past', ns: checkNanoseconds('ns', ns) };
      this.#add(goal, options, resolve as Caller['resolve'], reject);
    });
  }

  forSync(options: WaitForSyncOptions): Promise<Interval> {
    return new Promise((resolve, reject) => {
      checkOptions('options', options, ['maxErrorNs', 'signal', 'timeoutMs']);
      const { maxErrorNs = Infinity } = options;
      const goal: Goal = { kind: 'tight', ns: checkAmountNs('maxErrorNs', maxErrorNs) };
      this.#add(goal, options, resolve as Caller['resolve'], reject);
    });
  }

  /** One step of a longer wait, whose timeout counts from `startedAtNs`. */
  until(goal: Goal, options: WaitOptions, startedAtNs: number): Promise<unknown> {
    return new Promise((resolve, reject) => this.#add(goal, options, resolve, reject, startedAtNs));
  }

  /** Ends the waits that are satisfied or out of time, and says whether there were any. */
  check(): boolean {
    const countBefore = this.#pending.count;
    if (countBefore === 0) return false;
    const now = this.#now();
    const nowNs = this.#alarm.nowNs();
    this.#earliest.note(now.earliest, nowNs);
    this.#outlook.note(now.status);

    for (const queue of this.#goalQueues) {
      for (let wait; (wait = queue.first()) && isMet(wait, now);) {
        this.#pending.remove(wait).resolve(resultOf(wait, now));
      }
    }
    if (this.#nextDeadlineNs() <= nowNs) this.#timeOut(now, nowNs);
    if (this.#pending.count > 0) this.#setAlarm(now, nowNs);
    return this.#pending.count < countBefore;
  }

  close(): void {
    let error: ShmError | undefined;
    for (const queue of this.#goalQueues) {
      for (const caller of this.#pending.removeWhile(queue, () => true)) {
        caller.reject((error ??= closedError('Clock')));
      }
    }
  }

  #add(
    goal: Goal,
    options: WaitOptions,
    resolve: Caller['resolve'],
    reject: Caller['reject'],
    earlierStartNs?: number,
  ): void {
    checkLimits(options);
    const { signal, timeoutMs } = options;
    signal?.throwIfAborted();

    const now = this.#now();
    this.#outlook.note(now.status);
    if (isMet(goal, now)) return resolve(resultOf(goal, now));
    this.#outlook.checkCanEverBeBounded(timeoutMs);

    const nowNs = this.#alarm.nowNs();
    const startedAtNs = earlierStartNs ?? nowNs;
    const wait: Wait = {
      kind: goal.kind,
      ns: goal.ns,
      order: this.#pending.nextOrder(),
      startedAtNs,
      deadlineNs: startedAtNs + Math.round((timeoutMs ?? DEFAULT_TIMEOUT_MS) * NS_PER_MS),
      timeoutMs,
      caller: { resolve, reject },
      stopFollowingSignal: undefined,
      done: false,
    };
    this.#earliest.noteAfresh(now.earliest, nowNs);
    this.#pending.add(wait, this.#byGoal[goal.kind], signal);
    const isUntimed = timeoutMs === undefined && goal.kind === 'past' && goal.ns < MAX_NS;
    (isUntimed ? this.#untimed : this.#timed).add(wait);
    if (timeoutMs === undefined && !signal && now.status === 'unknown')
      this.#awaitingSource.add(wait);
    this.#setAlarm(now, nowNs);
  }

  #timeOut(now: Interval, nowNs: number): void {
    // Both answers touch the file system, so get each once for all the waits that end together.
    let advice: string | undefined, hasNoSource: boolean | undefined;
    const whyUnbounded = (): string => (advice ??= this.#outlook.whyUnbounded());

    const fail = (wait: Wait, afterMs = wait.timeoutMs ?? DEFAULT_TIMEOUT_MS): void =>
      this.#pending.remove(wait).reject(timeoutError(wait, now, afterMs, whyUnbounded));

    while (this.#timedDueNs() <= nowNs) fail(this.#timed.first()!);
    while (this.#untimedDueNs() <= nowNs) fail(this.#untimed.first()!);
    while (this.#awaitingSourceDueNs() <= nowNs) {
      const wait = this.#awaitingSource.shift()!;
      if ((hasNoSource ??= this.#outlook.hasNoSource())) fail(wait, NO_SOURCE_TIMEOUT_MS);
    }
  }

  #timedDueNs(): number {
    return this.#timed.first()?.deadlineNs ?? Infinity;
  }

  #untimedDueNs(): number {
    const deadlineNs = this.#untimed.first()?.deadlineNs ?? Infinity;
    return Math.max(deadlineNs, this.#earliest.advancedAtNs + DEFAULT_TIMEOUT_NS);
  }

  #awaitingSourceDueNs(): number {
    return (
      (this.#awaitingSource.first()?.startedAtNs ?? Infinity) + NO_SOURCE_TIMEOUT_MS * NS_PER_MS
    );
  }

  #nextDeadlineNs(): number {
    return Math.min(this.#timedDueNs(), this.#untimedDueNs(), this.#awaitingSourceDueNs());
  }

  #setAlarm(now: Interval, nowNs: number): void {
    const [past, reached] = [this.#byGoal.past.first(), this.#byGoal.reached.first()];
    const untilMetNs = Math.min(
      past ? Number(BigInt(past.ns) - now.earliest) + 1 : Infinity,
      reached ? Number(BigInt(reached.ns) - now.latest) : Infinity,
    );
    this.#alarm.ringWithin(
      Math.min(this.#earliest.sleepNs(untilMetNs), this.#nextDeadlineNs() - nowNs),
    );
  }
}

/** Each caller gets an interval of its own. */
function resultOf({ kind }: Goal, now: Interval): Interval | undefined {
  return kind === 'tight' ? { ...now } : undefined;
}
