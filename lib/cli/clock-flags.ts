// The flags of the commands that open a Clock.
import { type ClockOptions, SOURCES, TIMESCALES } from '../clock/options';
import type { Flags } from './flags';
import { formatSample, print, printJson, type Sample } from './output';
import { oneOf, verbatim } from './values';

export const READ_FLAGS = {
  path: { value: 'FILE', help: 'the VMClock page (default: $VMCLOCK_PATH, else /dev/vmclock0)' },
  json: { help: 'print JSON, with 64-bit values as decimal strings' },
};

export const CLOCK_FLAGS = {
  ...READ_FLAGS,
  source: { value: 'NAME', help: `auto (default), ${SOURCES.join(', ')}` },
  'clockbound-path': {
    value: 'FILE',
    help: "the ClockBound daemon's segment (default: $VMCLOCK_CLOCKBOUND_PATH)",
  },
  timescale: { value: 'NAME', help: `${TIMESCALES.join(', ')} (default: utc)` },
  strict: { help: 'take only a source that stays true across a migration' },
};

export function clockOptionsOf(flags: Flags): ClockOptions {
  return {
    path: flags.get('path', verbatim),
    source: flags.get('source', oneOf(['auto', ...SOURCES])),
    clockboundPath: flags.get('clockbound-path', verbatim),
    timescale: flags.get('timescale', oneOf(TIMESCALES)),
    strict: flags.has('strict'),
  };
}

export function printSample(sample: Sample, flags: Flags): void {
  const { timescale = 'utc' } = clockOptionsOf(flags);
  if (flags.has('json')) printJson({ ...sample, timescale });
  else print(formatSample(sample, timescale));
}
