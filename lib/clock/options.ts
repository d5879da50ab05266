import { checkBoolean, checkChoice, checkOptions, checkPath } from '../arguments';
import { pathFromEnvironment } from '../segment/page-file';

/** From best to worst. */
export const SOURCES = ['vmclock', 'clockbound', 'system'] as const;

/** Keep in step with `Timescale` in native/core/time/timescale.h. */
export const TIMESCALES = ['utc', 'tai', 'smeared', 'monotonic'] as const;

export type ClockSource = (typeof SOURCES)[number];
export type Timescale = (typeof TIMESCALES)[number];

export interface ClockOptions {
  /** `'auto'` by default. */
  source?: 'auto' | ClockSource;
  /** The VMClock page: `$VMCLOCK_PATH` by default, else `/dev/vmclock0`. */
  path?: string;
  /**
   * The ClockBound segment: `$VMCLOCK_CLOCKBOUND_PATH` by default, else the better of `shm1` and
   * `shm0` in `/var/run/clockbound`.
   */
  clockboundPath?: string;
  /** `'utc'` by default: POSIX time, as `Date.now()`. The others need the `vmclock` source. */
  timescale?: Timescale;
  /** Take only a source that stays true across a migration, or else throw `ENOTSUP`. */
  strict?: boolean;
}

/** Checked options. A path is undefined unless someone gave it. */
export interface Settings {
  source: 'auto' | ClockSource;
  path: string | undefined;
  clockboundPath: string | undefined;
  timescale: Timescale;
  strict: boolean;
}

export function settingsOf(options: ClockOptions): Settings {
  checkOptions('options', options, ['source', 'path', 'clockboundPath', 'timescale', 'strict']);
  const {
    source = 'auto',
    timescale = 'utc',
    strict = false,
    path = pathFromEnvironment(),
  } = options;
  const { clockboundPath = process.env.VMCLOCK_CLOCKBOUND_PATH || undefined } = options;
  if (path !== undefined) checkPath('path', path);
  if (clockboundPath !== undefined) checkPath('clockboundPath', clockboundPath);
  return {
    source: checkChoice('source', source, ['auto', ...SOURCES]),
    path,
    clockboundPath,
    timescale: checkChoice('timescale', timescale, TIMESCALES),
    strict: checkBoolean('strict', strict),
  };
}
