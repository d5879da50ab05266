// What `diagnostics()` says about the sources.
import type { ShmError } from '../errors';
import type { ClockStatus } from './values/reading';
import type { ClockSource } from './values/names';

/** @internal A symbol, so that what it keys stays out of the public types and of JSON. */
export const CODES = Symbol('codes');

/** What was found for one source. */
export interface SourceReport {
  source: ClockSource;
  path: string | undefined;
  /** Undefined if the source is missing, cannot serve this clock, or was not asked. */
  status: ClockStatus | undefined;
  /** Why it is in use or was passed over, with the fix for any problem. For people to read. */
  reason: string;
  error: ShmError | undefined;
  /** For `ntp`: whether its servers use NTS. */
  authenticated?: boolean;
  /** For `ntp`, once it has been asked. */
  servers?: NtpServerReport[];
  /** @internal The same for as long as the cause behind `reason` is. */
  [CODES]?: string;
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

/** How one NTP server is doing. What only a reply can tell is undefined until there is one. */
export interface NtpServerReport {
  server: string;
  /** What its name led to. */
  address: string | undefined;
  /** Whether it uses NTS, so that only its authentic replies count. */
  authenticated: boolean;
  /** Whether it has answered one of its last three polls. */
  reachable: boolean;
  /** Whether it is part of the majority that gives the bound. */
  agrees: boolean;
  stratum: number | undefined;
  roundTripNs: number | undefined;
  /** Its own: root delay / 2 + root dispersion + precision. */
  errorNs: number | undefined;
  /** Of its last sample. */
  ageMs: number | undefined;
  pollMs: number | undefined;
  /** Samples that could not be true together with the earlier ones: a pause, or a step. */
  contradictions: number;
  /** Replies that were not used, and what was wrong with the last of them. */
  ignored: number;
  lastIgnored: string | undefined;
  /** What went wrong with its last poll, and the fix. For people to read. */
  problem: string | undefined;
  /** @internal The `NtpError` behind each of those two messages. */
  [CODES]: { problem: string; lastIgnored: string };
}

export interface Diagnosis {
  /** One for each source that was considered, best first. */
  sources: SourceReport[];
  /** What the source in use cannot see on this host. */
  warnings: ClockWarning[];
  tracking: Tracking;
}
