import { CLOCK_FLAGS, clockOptionsOf } from '../clock-flags';
import type { Command } from '../command';
import type { Parser } from '../flags';
import { durationNs } from '../../parsers';
import { runMonitor } from './run';

const intervalMs: Parser<number> = (text, expected) => {
  const ms = Math.round(durationNs(text, expected) / 1e6);
  if (ms >= 50 && ms <= 3_600_000) return ms;
  throw expected('a duration from 50ms to 1h');
};

export const monitor: Command = {
  summary: 'plot the bound and the offset as they change',
  details: 'Runs until you press q. Into a pipe, or with --json, it prints a line each interval.',
  flags: {
    interval: { value: 'DURATION', help: 'the time that one column covers (default: 1s)' },
    ...CLOCK_FLAGS,
  },
  async run(flags) {
    const options = clockOptionsOf(flags);
    const periodMs = flags.get('interval', intervalMs) ?? 1000;
    await runMonitor(options, periodMs, flags.has('json'));
    return 0;
  },
};
