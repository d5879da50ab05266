// The package's timers, all of a thread's on one system timer.
import { ascending, Queue, type Queued } from './queue';
import { type SystemTimer, monotonicNs, startSystemTimer } from './real-time';

/** How long an idle system timer is kept. Its thread and descriptors are costly to make for each wait. */
const LINGER_NS = 1e9;
const LONGEST_SLEEP_NS = 3600e9;

/** What becomes of a process that has only this timer left. */
export type Lifetime = 'kept alive' | 'may exit';

interface Setting extends Queued {
  readonly dueNs: number;
  readonly timer: Timer;
}

const settings = new Queue<Setting>((a, b) => ascending(a.dueNs, b.dueNs));
let systemTimer: SystemTimer | undefined;
let systemTimerDueNs = Infinity;
let keepersOfProcess = 0;

function ringBy(dueNs: number): void {
  if (systemTimer && dueNs >= systemTimerDueNs) return;
  const nowNs = monotonicNs();
  systemTimerDueNs = Math.min(dueNs, nowNs + LONGEST_SLEEP_NS);
  (systemTimer ??= startSystemTimer(onSystemTimer)).set(systemTimerDueNs - nowNs);
}

function onSystemTimer(): void {
  const nowNs = monotonicNs();
  const wasIdle = settings.first() === undefined;
  // This makes `ringBy` do nothing during the callbacks, so the system timer is set once, below.
  systemTimerDueNs = -Infinity;
  try {
    for (let due; (due = settings.first()) && due.dueNs <= nowNs;) {
      due.timer.clear();
      due.timer.ring();
    }
  } finally {
    systemTimerDueNs = Infinity;
    if (wasIdle) {
      systemTimer?.stop();
      systemTimer = undefined;
    } else {
      ringBy(settings.first()?.dueNs ?? nowNs + LINGER_NS);
    }
  }
}

/** A timer that counts nanoseconds, and that fake timers leave alone. It never rings early. */
export class Timer {
  readonly #keepsProcess: boolean;
  #setting: Setting | undefined;

  constructor(
    readonly ring: () => void,
    process: Lifetime,
  ) {
    this.#keepsProcess = process === 'kept alive';
  }

  /** Replaces the earlier setting. `Infinity` never rings, but counts as set. */
  set(delayNs: number): void {
    const earlier = this.#setting;
    if (earlier) earlier.done = true;
    this.#setting = { dueNs: monotonicNs() + delayNs, timer: this, done: false };
    settings.add(this.#setting);
    ringBy(this.#setting.dueNs);
    if (!earlier && this.#keepsProcess && keepersOfProcess++ === 0)
      systemTimer!.keepProcessAlive(true);
  }

  clear(): void {
    if (!this.#setting) return;
    this.#setting.done = true;
    this.#setting = undefined;
    if (this.#keepsProcess && --keepersOfProcess === 0) systemTimer!.keepProcessAlive(false);
    if (!settings.first()) ringBy(monotonicNs() + LINGER_NS);
  }
}
