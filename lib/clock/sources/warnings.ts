// Every warning that a clock can give. Each source declares its own.
import type { ClockWarning } from '../diagnosis';
import { ClockBoundSource } from './clockbound';
import { HOST_WARNINGS } from './host-warnings';
import { NtpSource } from './ntp/source';
import { SystemSource } from './system';
import { VMClockSource } from './vmclock';

const SOURCE_CLASSES = [VMClockSource, ClockBoundSource, NtpSource, SystemSource];

/** For a clock that has no real source. */
const SIMULATION_WARNINGS = {
  simulated:
    'This bound is made up by `vmclock simulate`, around a system clock of unknown quality. Use ' +
    'it for development alone.',
};

export const WARNING_CODES = [
  HOST_WARNINGS,
  ...SOURCE_CLASSES.map(({ WARNINGS }) => WARNINGS),
  SIMULATION_WARNINGS,
].flatMap((table) => Object.keys(table));

export function warningOf(code: keyof typeof SIMULATION_WARNINGS): ClockWarning {
  return { code, message: SIMULATION_WARNINGS[code] };
}
