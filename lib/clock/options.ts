import { checkBoolean, checkChoice, checkOptions, checkPath } from '../arguments';
import { pathFromEnvironment } from '../page/page-file';
import { type NtpOptions, ntpSettingsOf } from './sources/ntp/options';
import { type PhcOptions, phcSettingsOf } from './sources/phc/options';
import type { Settings } from './sources/settings';
import { type ClockSource, SOURCES, type Timescale, TIMESCALES } from './values/names';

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
  /** The PTP hardware clock to measure against, if this or `$VMCLOCK_PHC` names one. */
  phc?: PhcOptions;
  /** The servers to measure against. Nothing is sent unless this or `$VMCLOCK_NTP` names one. */
  ntp?: NtpOptions;
  /** `'utc'` by default: POSIX time, as `Date.now()`. The others need the `vmclock` source. */
  timescale?: Timescale;
  /** Take only a source that stays true across a migration, or else throw `ENOTSUP`. */
  strict?: boolean;
}

export function settingsOf(options: ClockOptions): Settings {
  checkOptions('options', options, [
    'source',
    'path',
    'clockboundPath',
    'phc',
    'ntp',
    'timescale',
    'strict',
  ]);
  const {
    source = 'auto',
    timescale = 'utc',
    strict = false,
    path = pathFromEnvironment(),
  } = options;
  const { clockboundPath = process.env.VMCLOCK_CLOCKBOUND_PATH || undefined } = options;
  if (path !== undefined) checkPath('path', path);
  if (clockboundPath !== undefined) checkPath('clockboundPath', clockboundPath);
  const chosen = checkChoice('source', source, ['auto', ...SOURCES]);
  // The environment is no concern of a clock that would not use it.
  const mayUse = (name: 'phc' | 'ntp'): boolean =>
    chosen === 'auto' || chosen === name || options[name] !== undefined;
  return {
    source: chosen,
    path,
    clockboundPath,
    phc: mayUse('phc') ? phcSettingsOf(options.phc) : undefined,
    ntp: mayUse('ntp') ? ntpSettingsOf(options.ntp) : undefined,
    timescale: checkChoice('timescale', timescale, TIMESCALES),
    strict: checkBoolean('strict', strict),
  };
}
