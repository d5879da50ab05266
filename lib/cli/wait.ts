import { Clock } from '../clock/clock';
import { ShmError } from '../errors';
import { CLOCK_FLAGS, clockOptionsOf, printSample } from './clock-flags';
import type { Command } from './command';
import type { Parser } from './flags';
import { formatBound, sampleOf } from './output';
import { exitWhenStopped } from './signals';
import { durationNs, sameName } from './values';

const REOPEN_MS = 1000;

const timeoutNs: Parser<number> = (text, expected) =>
  sameName(text, 'none') ? Infinity : durationNs(text, expected);

export const wait: Command = {
  summary: 'block until the clock has a bound',
  details: 'For a systemd ExecStartPre or an init container. Exits 1 if the time runs out.',
  flags: {
    'max-error': {
      value: 'DURATION',
      help: 'the largest acceptable error, like 500us (default: any)',
    },
    timeout: { value: 'DURATION', help: 'when to give up, or none (default: 30s)' },
    ...CLOCK_FLAGS,
  },
  async run(flags) {
    const options = clockOptionsOf(flags);
    const maxErrorNs = flags.get('max-error', durationNs);
    const timeoutMs = (flags.get('timeout', timeoutNs) ?? 30e9) / 1e6;
    const deadlineMs = performance.now() + timeoutMs;
    exitWhenStopped();

    for (let clock = Clock.open(options); ;) {
      const leftMs = Math.max(deadlineMs - performance.now(), 0);
      try {
        await clock.waitForSync({ maxErrorNs, timeoutMs: Math.min(leftMs, REOPEN_MS) });
        printSample(sampleOf(clock), flags);
        return 0;
      } catch (error) {
        if (!(error instanceof ShmError)) throw error;
        if (leftMs <= REOPEN_MS) throw timedOut(clock, timeoutMs);
      }
      // A service that starts after us chooses its source afresh, so we do too. But a new clock
      // would forget a disruption.
      if (clock.now().status !== 'disrupted') {
        clock.close();
        clock = Clock.open(options);
      }
    }
  },
};

function timedOut(clock: Clock, timeoutMs: number): ShmError {
  const now = clock.now();
  return new ShmError(
    'WaitTimedOut',
    `after ${timeoutMs} ms the ${clock.source} source is ${now.status}, with ${formatBound(now)}. ` +
      '`vmclock status` says why.',
  );
}
