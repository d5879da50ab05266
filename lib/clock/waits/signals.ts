import { checkAmount, checkNanoseconds, checkOptions } from '../../arguments';
import { closedError, ShmError } from '../../errors';
import { ascending, Queue, type Queued } from '../../timers/queue';
import { NS_PER_MS } from '../../timers/real-time';
import { checkSignal, onAbort } from '../../timers/signal';
import { type Interval, isBounded } from '../values/reading';
import type { Alarm, MakeAlarm } from './alarm';
import { Progress } from './progress';

export interface SignalBeforeOptions {
  /** How much sooner to abort; 0 by default. */
  marginMs?: number;
  /** Lets go of the signal early, which then aborts with this one's reason. */
  signal?: AbortSignal;
}

/** More than the whole range of times. */
const LARGEST_MARGIN_NS = 2 ** 65;

interface Deadline extends Queued {
  /** With the margin taken off. */
  readonly ns: bigint;
  readonly turn: number;
  /** Both are dropped at the abort, as the queue lets go of its items lazily. */
  controller: AbortController | undefined;
  stopFollowingSignal: (() => void) | undefined;
}

/**
 * A clock's signals that have yet to abort. They are held strongly, since one that was collected
 * would never tell the listeners and the `AbortSignal.any()` that depend on it.
 */
export class Signals {
  readonly #now: () => Interval;
  readonly #alarm: Alarm;
  readonly #queue = new Queue<Deadline>((a, b) => ascending(a.ns, b.ns) || a.turn - b.turn);
  readonly #latest = new Progress();
  #pendingCount = 0;
  #nextTurn = 0;

  constructor(now: () => Interval, makeAlarm: MakeAlarm) {
    this.#now = now;
    this.#alarm = makeAlarm(() => this.check(), 'may exit');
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
      turn: this.#nextTurn++,
      controller,
      stopFollowingSignal:
        signal && onAbort(signal, () => this.#remove(deadline).abort(signal.reason)),
      done: false,
    };
    this.#pendingCount++;
    this.#queue.add(deadline);
    this.#latest.noteAfresh(now.latest, this.#alarm.nowNs());
    this.#sleep(now);
    return controller.signal;
  }

  /** Aborts the signals that are due, and says whether there were any. */
  check(): boolean {
    if (this.#pendingCount === 0) return false;
    const now = this.#now();
    this.#latest.note(now.latest, this.#alarm.nowNs());
    const due = this.#removeWhile(({ ns }) => isDue(ns, now));
    if (this.#pendingCount > 0) this.#sleep(now);
    // Last, because a listener may take its time, make a new signal or close the clock.
    if (due.length > 0) abortAll(due, reasonOf(now));
    return due.length > 0;
  }

  close(): void {
    const all = this.#removeWhile(() => true);
    if (all.length > 0) abortAll(all, closedError('Clock'));
  }

  #removeWhile(goes: (deadline: Deadline) => boolean): AbortController[] {
    const controllers = [];
    for (let first; (first = this.#queue.first()) && goes(first);) {
      controllers.push(this.#remove(first));
    }
    return controllers;
  }

  #remove(deadline: Deadline): AbortController {
    const controller = deadline.controller!;
    deadline.stopFollowingSignal?.();
    deadline.controller = deadline.stopFollowingSignal = undefined;
    deadline.done = true;
    if (--this.#pendingCount === 0) this.#alarm.stop();
    this.#queue.shrinkTo(this.#pendingCount);
    return controller;
  }

  #sleep({ latest }: Interval): void {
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
