// The flags of the commands that open a Clock.
import type { ClockOptions } from '../clock/options';
import { NTP_OPTIONS, ntpSettingsOf } from '../clock/sources/ntp/options';
import { type Naming, type OptionTable, specsOf, variableOf } from '../clock/sources/option-table';
import { PHC_OPTIONS, phcSettingsOf } from '../clock/sources/phc/options';
import { SOURCES, TIMESCALES } from '../clock/values/names';
import { oneOf, unquote, verbatim } from '../parsers';
import { type Flags, type FlagSpec, UsageError } from './flags';
import { formatSample, print, printJson, type Sample } from './output';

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
  ...flagsOf(PHC_OPTIONS),
  ...flagsOf(NTP_OPTIONS),
  timescale: { value: 'NAME', help: `${TIMESCALES.join(', ')} (default: utc)` },
  strict: { help: 'take only a source that stays true across a migration' },
};

export function clockOptionsOf(flags: Flags): ClockOptions {
  return {
    path: flags.get('path', verbatim),
    source: flags.get('source', oneOf(['auto', ...SOURCES])),
    clockboundPath: flags.get('clockbound-path', verbatim),
    phc: sourceOptionsOf(flags, PHC_OPTIONS, phcSettingsOf),
    ntp: sourceOptionsOf(flags, NTP_OPTIONS, ntpSettingsOf),
    timescale: flags.get('timescale', oneOf(TIMESCALES)),
    strict: flags.has('strict'),
  };
}

function flagsOf<Settings>(table: OptionTable<Settings>): Record<string, FlagSpec> {
  return Object.fromEntries(
    specsOf(table).map(([, spec]) => [
      spec.flag,
      { value: spec.value, help: `${spec.help} [$${variableOf(spec)}]` },
    ]),
  );
}

/** Undefined if no flag of this source is given. They are checked here, so that errors name flags. */
function sourceOptionsOf<Options, Settings>(
  flags: Flags,
  table: OptionTable<Settings>,
  check: (options: Options, naming: Naming) => unknown,
): Options | undefined {
  const given = specsOf(table).filter(([, { flag }]) => flags.has(flag));
  if (given.length === 0) return undefined;
  const options = Object.fromEntries(
    given.map(([key, { flag, value, parse }]) => [
      key,
      value ? flags.get(flag, (text, expected) => parse(unquote(text), expected)) : true,
    ]),
  ) as Options;
  try {
    check(options, (_, { flag }) => `--${flag}`);
  } catch (error) {
    throw new UsageError((error as Error).message.replace(/\.$/, ''));
  }
  return options;
}

export function printSample(sample: Sample, flags: Flags): void {
  const { timescale = 'utc' } = clockOptionsOf(flags);
  if (flags.has('json')) printJson({ ...sample, timescale });
  else print(formatSample(sample, timescale));
}
