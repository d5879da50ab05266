// What `diagnostics()` says about the sources.
import type { ShmError } from '../errors';
import type { ClockStatus } from './interval';
import type { ClockSource } from './options';

/** What was found for one source. */
export interface SourceReport {
  source: ClockSource;
  path: string | undefined;
  /** Undefined if the source is missing, cannot serve this clock, or was not asked. */
  status: ClockStatus | undefined;
  /** Why it is in use or was passed over, with the fix for any problem. For people to read. */
  reason: string;
  error: ShmError | undefined;
}

/** A way in which the bound could be false on this host, with nothing in the process knowing. */
export interface ClockWarning {
  /** Stable, for programs. */
  code: string;
  /** The cause and the fix, for people. */
  message: string;
}

/** How the source in use is keeping time. What it does not tell is undefined. */
export interface Tracking {
  /** Its estimate less the system clock. */
  systemOffsetNs?: number;
  /** Since its last update. For `system`, the most that this can be. */
  ageMs?: number;
  /** How fast the error grows between updates, in microseconds a second. */
  errorGrowthPpm?: number;
  /** A leap second that it has announced. */
  leap?: 'none' | 'insert' | 'delete';
}

export interface Diagnosis {
  /** One for each source that was considered, best first. */
  sources: SourceReport[];
  /** What the source in use cannot see on this host. */
  warnings: ClockWarning[];
  tracking: Tracking;
}
