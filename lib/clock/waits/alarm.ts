import { scheduler } from 'node:timers/promises';
import { withoutContext } from '../../waiting/context';
import { monotonicNs } from '../../waiting/real-time';
import { type Lifetime, Timer } from '../../waiting/timer';

/** What a clock's waits go by. */
export interface Alarm {
  /** Monotonic. */
  nowNs(): number;
  /** Never puts off a ring that is due sooner. It may ring early, or more than once. */
  ringWithin(delayNs: number): void;
  stop(): void;
}

/** `ring` says whether it ended a wait. */
export type MakeAlarm = (ring: () => boolean, process: Lifetime) => Alarm;

/** The shortest sleep while the bound stands still, as it may on a hand-made page. */
export const FROZEN_POLL_NS = 2_000_000;

/** The longest sleep: any update to the source may end a wait. */
const POLL_NS = 10_000_000;

/**
 * How late a sleeping thread wakes here, which varies with the host. The alarm goes off that much
 * early, and the last stretch is spent going round the event loop.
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
  #turning = false;

  constructor(ring: () => void, process: Lifetime) {
    this.#ring = ring;
    this.#timer = new Timer(() => this.#wake(), process);
  }

  nowNs(): number {
    return monotonicNs();
  }

  ringWithin(delayNs: number): void {
    if (this.#turning) return;
    const sleepNs = Math.min(delayNs - wakeUpNs, POLL_NS);
    if (sleepNs <= 0) return this.#ringNextTurn();
    const wakeAtNs = monotonicNs() + sleepNs;
    if (wakeAtNs >= this.#wakeAtNs) return;
    this.#wakeAtNs = wakeAtNs;
    this.#timer.set(sleepNs);
  }

  stop(): void {
    this.#timer.clear();
    this.#wakeAtNs = Infinity;
  }

  #ringNextTurn(): void {
    this.stop();
    this.#turning = true;
    const ring = (): void => {
      this.#turning = false;
      this.#ring();
    };
    // This is setImmediate, in the one form that no fake timers replace.
    withoutContext(() => void scheduler.yield().then(ring));
  }

  #wake(): void {
    // Small steps settle on the median, which a blocked event loop now and then does not move.
    const neededNs = monotonicNs() - this.#wakeAtNs + COLD_START_NS;
    wakeUpNs = Math.min(wakeUpNs * (neededNs > wakeUpNs ? 1.1 : 0.9), LONGEST_WAKE_UP_NS);
    this.#wakeAtNs = Infinity;
    this.#ring();
  }
}
