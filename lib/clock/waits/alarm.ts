import { scheduler } from 'node:timers/promises';
import { withoutContext } from '../../timers/context';
import { monotonicNs, NS_PER_MS, TimeoutTimer } from '../../timers/real-time';
import { type Lifetime, Timer } from '../../timers/timer';

/** Wakes a clock's waits or signals, so that they read the clock again. */
export interface Alarm {
  /** Monotonic. */
  nowNs(): number;
  /** Keeps an earlier setting that is due sooner. It may ring early, or more than once. */
  ringWithin(delayNs: number): void;
  stop(): void;
}

/** `ring` says whether it ended a wait. */
export type MakeAlarm = (ring: () => boolean, process: Lifetime) => Alarm;

/** Waits keep the process alive, and signals do not. */
export const makeRealAlarm: MakeAlarm = (ring, process) =>
  process === 'kept alive' ? new RealAlarm(ring, process) : new SignalAlarm(ring);

/** The longest sleep. An update to the source can end a wait at any time, and gives no notice. */
const POLL_NS = 10_000_000;

/**
 * How late a sleeping thread wakes on this host, as measured so far. The timer is set that much
 * early, and for the remaining time the alarm rings on every turn of the event loop.
 */
let wakeUpNs = 120_000;
const LONGEST_WAKE_UP_NS = 350_000;

/** The first turn of the loop after a sleep is slow, as it runs from cold caches. */
const COLD_START_NS = 40_000;

/** Has microsecond precision, and can keep the process alive until it has rung or is stopped. */
export class RealAlarm implements Alarm {
  readonly #ring: () => void;
  readonly #timer: Timer;
  #wakeAtNs = Infinity;
  #ringsNextTurn = false;

  constructor(ring: () => void, process: Lifetime) {
    this.#ring = ring;
    this.#timer = new Timer(() => this.#wake(), process);
  }

  nowNs(): number {
    return monotonicNs();
  }

  ringWithin(delayNs: number): void {
    if (this.#ringsNextTurn) return;
    const sleepNs = Math.min(delayNs - wakeUpNs, POLL_NS);
    if (sleepNs <= 0) return this.#ringNextTurn();
    const wakeAtNs = monotonicNs() + sleepNs;
    if (wakeAtNs >= this.#wakeAtNs) return;
    this.#wakeAtNs = wakeAtNs;
    this.#timer.set(sleepNs);
  }

  stop(): void {
    this.#clearTimer();
  }

  #clearTimer(): void {
    this.#timer.clear();
    this.#wakeAtNs = Infinity;
  }

  #ringNextTurn(): void {
    this.#clearTimer();
    this.#ringsNextTurn = true;
    const ring = (): void => {
      this.#ringsNextTurn = false;
      this.#ring();
    };
    // This is setImmediate, in the one form that no fake timers replace.
    withoutContext(() => void scheduler.yield().then(ring));
  }

  #wake(): void {
    // Steps of 10% converge on the median delay, so an occasional blocked loop has little effect.
    const neededNs = monotonicNs() - this.#wakeAtNs + COLD_START_NS;
    wakeUpNs = Math.min(wakeUpNs * (neededNs > wakeUpNs ? 1.1 : 0.9), LONGEST_WAKE_UP_NS);
    this.#wakeAtNs = Infinity;
    this.#ring();
  }
}

const LONGEST_TIMEOUT_NS = 3600e9;

/**
 * After the event loop has been blocked, Node runs its own timers before a RealAlarm's callback. This
 * alarm also sets a Node timer, so that code which resumes from a later one finds its signal aborted.
 */
class SignalAlarm extends RealAlarm {
  readonly #timeout: TimeoutTimer;
  #timeoutAtNs = Infinity;

  constructor(ring: () => void) {
    super(ring, 'may exit');
    this.#timeout = new TimeoutTimer(() => {
      this.#timeoutAtNs = Infinity;
      ring();
    });
  }

  override ringWithin(delayNs: number): void {
    super.ringWithin(delayNs);
    const timeoutNs = Math.min(delayNs, LONGEST_TIMEOUT_NS);
    const atNs = monotonicNs() + timeoutNs;
    if (atNs > this.#timeoutAtNs - NS_PER_MS) return;
    this.#timeoutAtNs = atNs;
    this.#timeout.set(timeoutNs);
  }

  override stop(): void {
    super.stop();
    this.#timeout.stop();
    this.#timeoutAtNs = Infinity;
  }
}
