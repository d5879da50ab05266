// Time as it really passes. A test's fake timers replace Date, performance.now, process.hrtime and
// every timer function, perhaps before this package loads, and a real clock must not notice.
import { clearTimeout, setTimeout } from 'node:timers';
import { addonIfLoaded, type NativeTimerFd } from '../addon';
import { withoutContext } from './context';

export const NS_PER_MS = 1e6;

/** With the addon, the same on every thread. */
export const monotonicNs = addonIfLoaded?.monotonicNs ?? ((): number => process.uptime() * 1e9);

/** Calls back once after each `set`, and perhaps at other times too. */
export type SystemTimer = Omit<NativeTimerFd, 'start'>;

export function startSystemTimer(ring: () => void): SystemTimer {
  const native = addonIfLoaded && new addonIfLoaded.TimerFd();
  return native && withoutContext(() => native.start(ring)) ? native : new TimeoutTimer(ring);
}

// Saved at load time, because fake timers are usually installed later.
const real = { setTimeout, clearTimeout };

/** One of Node's own timers, for when there is no addon, or it has no descriptor or thread left. */
export class TimeoutTimer implements SystemTimer {
  #timeout: NodeJS.Timeout | undefined;
  #keep = false;

  constructor(readonly ring: () => void) {}

  set(delayNs: number): void {
    this.stop();
    this.#timeout = withoutContext(() =>
      real.setTimeout(this.ring, Math.ceil(delayNs / NS_PER_MS)),
    );
    this.keepProcessAlive(this.#keep);
  }

  keepProcessAlive(keep: boolean): void {
    this.#keep = keep;
    if (keep) this.#timeout?.ref();
    else this.#timeout?.unref();
  }

  stop(): void {
    real.clearTimeout(this.#timeout);
  }
}
