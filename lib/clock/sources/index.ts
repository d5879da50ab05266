import type { ClockSource } from '../values/names';
import { ClockBoundSource } from './clockbound';
import { NtpSource } from './ntp/source';
import { PhcSource } from './phc/source';
import type { Host, Source } from './source';
import { SystemSource } from './system';
import { VMClockSource } from './vmclock';

/** Where each source may be found. Making one leaves nothing open. */
export const CANDIDATES: Record<ClockSource, (host: Host) => Source[]> = {
  vmclock: (host) => [new VMClockSource(host)],
  clockbound: (host) => ClockBoundSource.candidates(host),
  phc: (host) => PhcSource.candidates(host),
  ntp: (host) => NtpSource.candidates(host),
  system: (host) => [new SystemSource(host)],
};
