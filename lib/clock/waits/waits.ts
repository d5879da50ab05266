import { checkAmount, checkAmountNs, checkNanoseconds, checkOptions } from '../../arguments';
import { closedError, type ShmError } from '../../errors';
import { DEFAULT_TIMEOUT_MS } from '../../timers/limits';
import { ascending, Queue, type Queued } from '../../timers/queue';
import { NS_PER_MS } from '../../timers/real-time';
import { checkSignal, onAbort } from '../../timers/signal';
import { type Interval, MAX_NS } from '../values/reading';
import type { Alarm, MakeAlarm } from './alarm';
import { type Goal, isMet, timeoutError } from './goal';
import { NO_SOURCE_TIMEOUT_MS, type Outlook } from './outlook';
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

const PATIENCE_NS = DEFAULT_TIMEOUT_MS * NS_PER_MS;

interface Wait extends Goal, Queued {
  /** Waits that fall due together end in the order in which they began. */
  readonly turn: number;
  /** These two are on the alarm's clock. */
  readonly startedAtNs: number;
  readonly deadlineNs: number;
  readonly timeoutMs: number | undefined;
  /** Dropped when the wait ends, as it holds the caller's async context and the queues are lazy. */
  caller: Caller | undefined;
}

interface Caller {
  readonly resolve: (now?: Interval) => void;
  readonly reject: (reason: unknown) => void;
  readonly stopFollowingSignal: (() => void) | undefined;
}

const byTarget = (a: Wait, b: Wait): number => ascending(a.ns, b.ns) || a.turn - b.turn;
const byDeadline = (a: Wait, b: Wait): number =>
  ascending(a.deadlineNs, b.deadlineNs) || a.turn - b.turn;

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

  readonly #byGoal = {
    past: new Queue(byTarget),
    reached: new Queue(byTarget),
    tight: new Queue<Wait>((a, b) => ascending(b.ns, a.ns) || a.turn - b.turn),
  };
  readonly #goalQueues = Object.values(this.#byGoal);
  readonly #timed = new Queue(byDeadline);
  /** Commit-waits with no timeout of their own, which last for as long as the bound advances. */
  readonly #patient = new Queue(byDeadline);
  /** Those with no limit of their own that began with no bound, until the outlook is asked. */
  readonly #awaitingSource = new Queue(byDeadline);
  readonly #queues = [...this.#goalQueues, this.#timed, this.#patient, this.#awaitingSource];
  readonly #earliest = new Progress();
  #pendingCount = 0;
  #nextTurn = 0;

  constructor(now: () => Interval, makeAlarm: MakeAlarm, outlook: Outlook) {
    this.#now = now;
    this.#alarm = makeAlarm(() => this.check(), 'kept alive');
    this.#outlook = outlook;
  }

  /** The time that timeouts go by. */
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
    const countBefore = this.#pendingCount;
    if (countBefore === 0) return false;
    const now = this.#now();
    const nowNs = this.#alarm.nowNs();
    this.#earliest.note(now.earliest, nowNs);
    this.#outlook.note(now.status);

    for (const queue of this.#goalQueues) {
      for (let wait; (wait = queue.first()) && isMet(wait, now);) {
        this.#remove(wait).resolve(resultOf(wait, now));
      }
    }
    if (this.#nextDeadlineNs() <= nowNs) this.#timeOut(now, nowNs);
    if (this.#pendingCount > 0) this.#sleep(now, nowNs);
    return this.#pendingCount < countBefore;
  }

  close(): void {
    let error: ShmError | undefined;
    for (const queue of this.#goalQueues) {
      for (let wait; (wait = queue.first());) {
        this.#remove(wait).reject((error ??= closedError('Clock')));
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
    const stopFollowingSignal =
      signal && onAbort(signal, () => this.#remove(wait).reject(signal.reason));
    const wait: Wait = {
      kind: goal.kind,
      ns: goal.ns,
      turn: this.#nextTurn++,
      startedAtNs,
      deadlineNs: startedAtNs + Math.round((timeoutMs ?? DEFAULT_TIMEOUT_MS) * NS_PER_MS),
      timeoutMs,
      caller: { resolve, reject, stopFollowingSignal },
      done: false,
    };
    this.#earliest.noteAfresh(now.earliest, nowNs);
    this.#pendingCount++;
    this.#byGoal[goal.kind].add(wait);
    const isPatient = timeoutMs === undefined && goal.kind === 'past' && goal.ns < MAX_NS;
    (isPatient ? this.#patient : this.#timed).add(wait);
    if (timeoutMs === undefined && !signal && now.status === 'unknown')
      this.#awaitingSource.add(wait);
    this.#sleep(now, nowNs);
  }

  #timeOut(now: Interval, nowNs: number): void {
    // Each is asked once, however many waits end together.
    let advice: string | undefined, hasNoSource: boolean | undefined;
    const whyUnbounded = (): string => (advice ??= this.#outlook.whyUnbounded());

    const fail = (wait: Wait, afterMs = wait.timeoutMs ?? DEFAULT_TIMEOUT_MS): void =>
      this.#remove(wait).reject(timeoutError(wait, now, afterMs, whyUnbounded));

    while (this.#timedDueNs() <= nowNs) fail(this.#timed.first()!);
    while (this.#patientDueNs() <= nowNs) fail(this.#patient.first()!);
    while (this.#awaitingSourceDueNs() <= nowNs) {
      const wait = this.#awaitingSource.shift()!;
      if ((hasNoSource ??= this.#outlook.hasNoSource())) fail(wait, NO_SOURCE_TIMEOUT_MS);
    }
  }

  #remove(wait: Wait): Caller {
    const caller = wait.caller!;
    wait.caller = undefined;
    wait.done = true;
    caller.stopFollowingSignal?.();
    if (--this.#pendingCount === 0) this.#alarm.stop();
    for (const queue of this.#queues) queue.shrinkTo(this.#pendingCount);
    return caller;
  }

  #timedDueNs(): number {
    return this.#timed.first()?.deadlineNs ?? Infinity;
  }

  #patientDueNs(): number {
    const deadlineNs = this.#patient.first()?.deadlineNs ?? Infinity;
    return Math.max(deadlineNs, this.#earliest.advancedAtNs + PATIENCE_NS);
  }

  #awaitingSourceDueNs(): number {
    return (
      (this.#awaitingSource.first()?.startedAtNs ?? Infinity) + NO_SOURCE_TIMEOUT_MS * NS_PER_MS
    );
  }

  #nextDeadlineNs(): number {
    return Math.min(this.#timedDueNs(), this.#patientDueNs(), this.#awaitingSourceDueNs());
  }

  #sleep(now: Interval, nowNs: number): void {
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
