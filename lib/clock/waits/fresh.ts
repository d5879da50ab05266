// The wait for a time that was measured after the call. native/core/fresh/record.h says why that
// time is safe.
import { closedError, ShmError } from '../../errors';
import { DEFAULT_TIMEOUT_MS } from '../../timers/limits';
import { ascending, type Queue } from '../../timers/queue';
import { NS_PER_MS } from '../../timers/real-time';
import type { Engine } from '../engines/engine';
import { noFreshError } from '../sources/fresh';
import { type Interval, isBounded } from '../values/reading';
import type { Alarm, MakeAlarm } from './alarm';
import type { Outlook } from './outlook';
import { type Entry, Pending } from './pending';
import type { WaitOptions } from './waits';

/** The addon drops a request that is not repeated, so that nothing is sent for callers that left. */
const ASK_AGAIN_NS = 10 * NS_PER_MS;

interface Wait extends Entry<Caller> {
  readonly ticket: number;
  readonly timeoutMs: number;
  /** On the alarm's clock. */
  readonly deadlineNs: number;
}

interface Caller {
  readonly resolve: (latestNs: bigint | undefined) => void;
  readonly reject: (reason: unknown) => void;
}

export class FreshWaits {
  readonly #now: () => Interval;
  readonly #engine: Engine;
  readonly #outlook: Outlook;
  readonly #alarm: Alarm;
  readonly #pending: Pending<Caller, Wait>;
  /** Tickets never fall, so the oldest wait is the first to be answered. */
  readonly #byOrder: Queue<Wait>;
  readonly #byDeadline: Queue<Wait>;
  readonly #check = (): boolean => {
    const countBefore = this.#pending.count;
    if (countBefore > 0) this.#settle();
    return this.#pending.count < countBefore;
  };

  constructor(now: () => Interval, makeAlarm: MakeAlarm, engine: Engine, outlook: Outlook) {
    this.#now = now;
    this.#engine = engine;
    this.#outlook = outlook;
    this.#alarm = makeAlarm(this.#check, 'kept alive');
    this.#pending = new Pending(this.#alarm, (caller, reason) => caller.reject(reason));
    this.#byOrder = this.#pending.newQueue((a, b) => a.order - b.order);
    this.#byDeadline = this.#pending.newQueue((a, b) => ascending(a.deadlineNs, b.deadlineNs));
  }

  /**
   * Resolves with a time that is not before the true time of this call, or with nothing if the clock
   * changes to a source whose every reading is fresh. The timeout counts from `startedAtNs`.
   */
  measure(options: WaitOptions, startedAtNs: number): Promise<bigint | undefined> {
    return new Promise((resolve, reject) => {
      const ticket = this.#engine.askFresh(this.#check);
      if (typeof ticket !== 'number') throw noFreshError(ticket);
      const { signal, timeoutMs = DEFAULT_TIMEOUT_MS } = options;
      const wait: Wait = {
        ticket,
        timeoutMs,
        deadlineNs: startedAtNs + Math.round(timeoutMs * NS_PER_MS),
        order: this.#pending.nextOrder(),
        caller: { resolve, reject },
        stopFollowingSignal: undefined,
        done: false,
      };
      this.#pending.add(wait, this.#byOrder, signal);
      this.#byDeadline.add(wait);
      // An answer comes before a time-out, so a caller that keeps asking might never meet its own.
      if (wait.deadlineNs <= this.#alarm.nowNs()) this.#settle();
      else this.#setAlarm();
    });
  }

  close(): void {
    for (const caller of this.#removeAll()) caller.reject(closedError('Clock'));
  }

  #settle(): void {
    // The reading comes first, because it may change the source.
    const now = this.#now();
    const answer = this.#engine.freshAnswer();
    const answered = this.#pending.removeWhile(this.#byOrder, (w) => w.ticket <= answer.ticket);
    for (const caller of answered) caller.resolve(answer.latestNs);
    this.#timeOut(now);
    if (this.#pending.count === 0) return;

    const outcome = this.#engine.askFresh(this.#check);
    if (typeof outcome === 'number') return this.#setAlarm();
    for (const caller of this.#removeAll()) {
      if (outcome === 'BuiltIn') caller.resolve(undefined);
      else caller.reject(noFreshError(outcome));
    }
  }

  #timeOut(now: Interval): void {
    const nowNs = this.#alarm.nowNs();
    let cause: string | undefined;
    for (let wait; (wait = this.#byDeadline.first()) && wait.deadlineNs <= nowNs;) {
      const message = `after ${wait.timeoutMs} ms, ${(cause ??= this.#whyUnanswered(now))}`;
      this.#pending.remove(wait).reject(new ShmError('WaitTimedOut', message));
    }
  }

  #whyUnanswered({ status }: Interval): string {
    if (!isBounded(status)) {
      return `the clock has no bound (status ${status}). ${this.#outlook.whyUnbounded()}`;
    }
    const suspect =
      this.#engine.source === 'clockbound'
        ? '`vmclock serve` is running and that its source answers'
        : 'the source answers and has not asked for fewer requests';
    return `no fresh measurement has come. Allow longer, or check that ${suspect}: \`npx vmclock status\` says more.`;
  }

  #setAlarm(): void {
    const untilDeadlineNs = this.#byDeadline.first()!.deadlineNs - this.#alarm.nowNs();
    this.#alarm.ringWithin(Math.min(untilDeadlineNs, ASK_AGAIN_NS));
  }

  #removeAll(): Caller[] {
    return this.#pending.removeWhile(this.#byOrder, () => true);
  }
}
