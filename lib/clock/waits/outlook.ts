// Whether a clock that has no bound may yet get one, and what to tell whoever waits for it.
import { existsSync } from 'node:fs';
import { ShmError } from '../../errors';
import { monotonicNs } from '../../timers/real-time';
import type { Engine } from '../engines/engine';
import { type ClockStatus, isBounded } from '../values/reading';

/** Long enough for a daemon that was started with the service to create one of `DAEMON_TRACES`. */
export const NO_SOURCE_TIMEOUT_MS = 5000;

/** Paths that ClockBound, `vmclock serve`, chrony and the ntpds create well before they have a bound. */
const DAEMON_TRACES = [
  '/var/run/clockbound',
  '/run/chrony',
  '/run/chronyd.pid',
  '/run/ntpd.pid',
  '/run/ntpd-rs',
];

/** For this long after boot a daemon may still be starting, outside the container's view. */
const BOOTING_NS = 60e9;

export class Outlook {
  readonly #engine: Engine;
  readonly #isKnownToHaveSource: () => boolean;
  #hasSeenSource = false;

  constructor(engine: Engine, isKnownToHaveSource: () => boolean) {
    this.#engine = engine;
    this.#isKnownToHaveSource = isKnownToHaveSource;
  }

  note(status: ClockStatus): void {
    if (status !== 'unknown') this.#hasSeenSource = true;
  }

  /** Throws if not. A caller that gave `timeoutMs` gets ETIMEDOUT, which it may be handling. */
  checkCanEverBeBounded(timeoutMs = Infinity): void {
    const why = this.#engine.whyNeverBounded;
    if (why === undefined) return;
    const kind = timeoutMs < Infinity ? 'WaitTimedOut' : 'PlatformNotSupported';
    throw new ShmError(kind, `this wait can never succeed: ${why}`);
  }

  /** True if nothing is named, present or starting that could give a bound. */
  hasNoSource(): boolean {
    if (this.#engine.source !== 'system' || this.#hasSeenSource) return false;
    if (this.#isKnownToHaveSource() || monotonicNs() < BOOTING_NS) return false;
    return !DAEMON_TRACES.some(mayExist);
  }

  /** The cause and the fix. */
  whyUnbounded(): string {
    if (this.#engine.byHand) return 'Give this ManualClock one with setStatus().';
    const { source } = this.#engine;
    const report = this.#engine.diagnose().sources.find((each) => each.source === source);
    // The source may have got a bound since the wait's last reading.
    const reason = report && !isBounded(report.status) ? `${report.reason} ` : '';
    const simulate = this.hasNoSource()
      ? 'To develop without a source, run `npx vmclock simulate -- node app.js`. '
      : '';
    return `${reason}${simulate}\`npx vmclock status\` says more.`;
  }
}

/** Under `node --permission`, asking may throw. */
function mayExist(path: string): boolean {
  try {
    return existsSync(path);
  } catch {
    return true;
  }
}
