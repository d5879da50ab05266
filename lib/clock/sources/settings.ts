import type { ClockSource, Timescale } from '../values/names';
import type { NtpSettings } from './ntp/options';
import type { PhcSettings } from './phc/options';

/** Checked options. A path is undefined unless someone gave it. */
export interface Settings {
  source: 'auto' | ClockSource;
  path: string | undefined;
  clockboundPath: string | undefined;
  phc: PhcSettings | undefined;
  ntp: NtpSettings | undefined;
  timescale: Timescale;
  strict: boolean;
}
