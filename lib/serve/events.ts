// What `serve` reports. With --json, these are the lines of its log.
import type { ClockWarning } from '../clock/diagnosis';
import type { ClockSource } from '../clock/values/names';
import type { ClockStatus } from '../clock/values/reading';

/** Newest first. */
export const LAYOUTS = ['v3', 'v2', 'v1'] as const;
export type Layout = (typeof LAYOUTS)[number];

export type ServeEvent =
  | { event: 'start'; dir: string; layouts: Layout[]; source: ClockSource }
  | { event: 'listen'; url: string }
  /** `servers` is given for `ntp`, which may be the preferred servers or the spares. */
  | { event: 'source'; previous: ClockSource; current: ClockSource; servers?: string[] }
  | { event: 'disruption'; previous: bigint; current: bigint }
  | { event: 'status'; status: ClockStatus; errorNs: bigint | undefined; inherited: boolean }
  | { event: 'waiting'; reason: string }
  | ({ event: 'warning' } & ClockWarning)
  | { event: 'warning-cleared'; code: string }
  | { event: 'reopen'; reason: string }
  | { event: 'error'; code: string | undefined; message: string }
  | { event: 'stop' };
