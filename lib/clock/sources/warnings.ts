// Every warning that a clock can give. Each source declares its own.
import type { ClockWarning } from '../diagnosis';
import { ClockBoundSource } from './clockbound';
import { HOST_WARNINGS } from './host-warnings';
import { MEASURED_WARNINGS } from './measured';
import { NtpSource } from './ntp/source';
import { PhcSource } from './phc/source';
import { SystemSource } from './system';
import { VMClockSource } from './vmclock';

const SOURCE_CLASSES = [VMClockSource, ClockBoundSource, PhcSource, NtpSource, SystemSource];

/** Those that come from no source. */
const CLOCK_WARNINGS = {
  'timestamp-ahead':
    'The last timestamp is well above `latest`, because the bound was once much wider or the ' +
    'source was ahead. Later timestamps must be above it, so every commit-wait lasts until it has ' +
    'passed. Give nextTimestamp() a maxErrorNs to prevent this; a newly opened Clock starts a new ' +
    'sequence.',
  simulated:
    'This bound is made up by `vmclock simulate`, around a system clock of unknown quality. Use ' +
    'it for development alone.',
};

export const WARNING_CODES = [
  HOST_WARNINGS,
  MEASURED_WARNINGS,
  ...SOURCE_CLASSES.map(({ WARNINGS }) => WARNINGS),
  CLOCK_WARNINGS,
].flatMap((table) => Object.keys(table));

export function warningOf(code: keyof typeof CLOCK_WARNINGS): ClockWarning {
  return { code, message: CLOCK_WARNINGS[code] };
}
