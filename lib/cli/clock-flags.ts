// The flags of the commands that open a Clock.
import {
  formatServer,
  LARGEST_DRIFT_PPM,
  type NtpOptions,
  parseServers,
  POLL_RANGE_MS,
} from '../clock/sources/ntp/options';
import type { ClockOptions } from '../clock/options';
import { SOURCES, TIMESCALES } from '../clock/values/names';
import { type Flags, type Parser, UsageError } from './flags';
import { formatSample, print, printJson, type Sample } from './output';
import { durationNs, oneOf, toInteger, verbatim } from './values';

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
  ntp: {
    value: 'SERVERS',
    help: 'NTP servers to measure against, by commas (default: $VMCLOCK_NTP)',
  },
  'ntp-poll': { value: 'DURATION', help: 'how often to poll a local server (default: 1s)' },
  'ntp-max-drift': { value: 'PPM', help: "how far the counter's rate may wander (default: 15)" },
  timescale: { value: 'NAME', help: `${TIMESCALES.join(', ')} (default: utc)` },
  strict: { help: 'take only a source that stays true across a migration' },
};

export function clockOptionsOf(flags: Flags): ClockOptions {
  return {
    path: flags.get('path', verbatim),
    source: flags.get('source', oneOf(['auto', ...SOURCES])),
    clockboundPath: flags.get('clockbound-path', verbatim),
    ntp: ntpOptionsOf(flags),
    timescale: flags.get('timescale', oneOf(TIMESCALES)),
    strict: flags.has('strict'),
  };
}

const servers: Parser<string[]> = (text, expected) => {
  let names;
  try {
    names = parseServers('--ntp', text);
  } catch (error) {
    throw new UsageError((error as Error).message.replace(/\.$/, ''));
  }
  if (names.length === 0) throw expected('at least one server');
  return names.map(formatServer);
};

const pollMs: Parser<number> = (text, expected) => {
  const ms = Math.round(durationNs(text, expected) / 1e6);
  if (ms >= POLL_RANGE_MS[0] && ms <= POLL_RANGE_MS[1]) return ms;
  throw expected('a duration from 10ms to 24h');
};

const driftPpm: Parser<number> = (text, expected) => {
  const amount = text.trim().replace(/\s*ppm$/i, '');
  const ppm = Number(/^\d*\.\d+$/.test(amount) ? amount : toInteger(amount));
  if (ppm >= 0 && ppm <= LARGEST_DRIFT_PPM) return ppm;
  throw expected(`parts per million, from 0 to ${LARGEST_DRIFT_PPM}`);
};

function ntpOptionsOf(flags: Flags): NtpOptions | undefined {
  const options = {
    servers: flags.get('ntp', servers),
    pollMs: flags.get('ntp-poll', pollMs),
    maxDriftPpm: flags.get('ntp-max-drift', driftPpm),
  };
  return Object.values(options).some((value) => value !== undefined) ? options : undefined;
}

export function printSample(sample: Sample, flags: Flags): void {
  const { timescale = 'utc' } = clockOptionsOf(flags);
  if (flags.has('json')) printJson({ ...sample, timescale });
  else print(formatSample(sample, timescale));
}
