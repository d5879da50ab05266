import { checkAmount, checkNanoseconds, checkOptions } from '../../arguments';
import { closedError, ShmError } from '../../errors';
import { ascending, type Queue } from '../../timers/queue';
import { NS_PER_MS } from '../../timers/real-time';
import { checkSignal } from '../../timers/signal';
import { type Interval, isBounded } from '../values/reading';
import type { Alarm, MakeAlarm } from './alarm';
import { type Entry, Pending } from './pending';
import { Progress } from './progress';

export interface SignalBeforeOptions {
  /** How much sooner to abort; 0 by default. */
  marginMs?: number;
  /** When this aborts, the returned signal aborts with the same reason, and is freed. */
  signal?: AbortSignal;
}

/** Stands for any larger margin, `Infinity` included: it exceeds the whole range of times. */
const LARGEST_MARGIN_NS = 2 ** 65;

interface Deadline extends Entry<AbortController> {
  /** With the margin subtracted. */
  readonly ns: bigint;
}

/**
 * A clock's signals that have yet to abort. They are held strongly, since one that was collected
 * would never tell the listeners and the `AbortSignal.any()` that depend on it.
 */
export class Signals {
  readonly #now: () => Interval;
  readonly #alarm: Alarm;
  readonly #pending: Pending<AbortController, Deadline>;
  readonly #queue: Queue<Deadline>;
  readonly #latest = new Progress();

  constructor(now: () => Interval, makeAlarm: MakeAlarm) {
    this.#now = now;
    this.#alarm = makeAlarm(() => this.check(), 'may exit');
    this.#pending = new Pending(this.#alarm, (controller, reason) => controller.abort(reason));
    this.#queue = this.#pending.newQueue((a, b) => ascending(a.ns, b.ns) || a.order - b.order);
  }

  before(endNs: bigint, options: SignalBeforeOptions): AbortSignal {
    checkNanoseconds('ns', endNs);
    checkOptions('options', options, ['marginMs', 'signal']);
    const { marginMs = 0, signal } = options;
    const marginNs = Math.ceil(checkAmount('marginMs', marginMs) * NS_PER_MS);
    checkSignal(signal);

    const ns = endNs - BigInt(Math.min(marginNs, LARGEST_MARGIN_NS));
    const now = this.#now();
    if (signal?.aborted) return AbortSignal.abort(signal.reason);
    if (isDue(ns, now)) return AbortSignal.abort(reasonOf(now));

    const controller = new AbortController();
    const deadline: Deadline = {
      ns,
      order: this.#pending.nextOrder(),
      caller: controller,
      stopFollowingSignal: undefined,
      done: false,
    };
    this.#pending.add(deadline, this.#queue, signal);
    this.#latest.noteAfresh(now.latest, this.#alarm.nowNs());
    this.#setAlarm(now);
    return controller.signal;
  }

  /** Aborts the signals that are due, and says whether there were any. */
  check(): boolean {
    if (this.#pending.count === 0) return false;
    const now = this.#now();
    this.#latest.note(now.latest, this.#alarm.nowNs());
    const due = this.#pending.removeWhile(this.#queue, ({ ns }) => isDue(ns, now));
    if (this.#pending.count > 0) this.#setAlarm(now);
    // Abort last, because a listener may be slow, make a new signal or close the clock.
    if (due.length > 0) abortAll(due, reasonOf(now));
    return due.length > 0;
  }

  close(): void {
    const all = this.#pending.removeWhile(this.#queue, () => true);
    if (all.length > 0) abortAll(all, closedError('Clock'));
  }

  #setAlarm({ latest }: Interval): void {
    this.#alarm.ringWithin(this.#latest.sleepNs(Number(this.#queue.first()!.ns - latest)));
  }
}

function isDue(ns: bigint, { latest, status }: Interval): boolean {
  return ns <= latest || !isBounded(status);
}

function abortAll(controllers: AbortController[], reason: ShmError): void {
  for (const controller of controllers) controller.abort(reason);
}

function reasonOf({ status }: Interval): ShmError {
  return isBounded(status)
    ? new ShmError('WaitTimedOut', 'the deadline, less any margin, is no longer certainly ahead.')
    : new ShmError(
        'NoBound',
        `the clock has no bound (status ${status}), so the deadline may have passed.`,
      );
}
