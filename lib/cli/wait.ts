import { setTimeout as sleep } from 'node:timers/promises';
import { Clock } from '../clock/clock';
import { formatBound } from '../clock/values/interval';
import { isBounded } from '../clock/values/reading';
import { type ClockOptions, settingsOf } from '../clock/options';
import { ShmError } from '../errors';
import { CLOCK_FLAGS, clockOptionsOf, printSample } from './clock-flags';
import type { Command } from './command';
import { lackOfBound } from './first-bound';
import type { Parser } from './flags';
import { remark, sampleOf } from './output';
import { exitWhenStopped } from './signals';
import { durationNs, sameName } from '../parsers';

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

    for (let clock: Clock | ShmError | undefined; ;) {
      clock = reopen(clock, options);
      const leftMs = Math.max(deadlineMs - performance.now(), 0);
      const turnMs = Math.min(leftMs, REOPEN_MS);
      if (clock instanceof ShmError) {
        await sleep(turnMs);
      } else if (await isInSync(clock, maxErrorNs, turnMs)) {
        printSample(sampleOf(clock), flags);
        printWarnings(clock);
        return 0;
      }
      if (leftMs <= REOPEN_MS) throw clock instanceof ShmError ? clock : timedOut(clock, timeoutMs);
    }
  },
};

/**
 * A service that starts after us chooses its source afresh, so we do too. Gives an error, instead of
 * throwing it, if it means only that the segment's writer has yet to start.
 */
function reopen(previous: Clock | ShmError | undefined, options: ClockOptions): Clock | ShmError {
  try {
    return Clock.open(options);
  } catch (error) {
    if (!(error instanceof ShmError)) throw error;
    const isClockBound =
      options.source === 'clockbound' || error.path === settingsOf(options).clockboundPath;
    const noDaemonYet = error.code === 'ENOENT' && isClockBound;
    if (noDaemonYet || error.kind === 'SegmentNotInitialized') return error;
    throw error;
  } finally {
    // Only now, so that the process does not forget a disruption, or what it has measured.
    if (previous instanceof Clock) previous.close();
  }
}

async function isInSync(
  clock: Clock,
  maxErrorNs: number | undefined,
  withinMs: number,
): Promise<boolean> {
  const signal = AbortSignal.timeout(Math.ceil(withinMs));
  try {
    // Not a timeoutMs, which would make a wait that can never succeed look like a slow one.
    await clock.waitForSync({ maxErrorNs, signal });
    return true;
  } catch (error) {
    if (signal.aborted) return false;
    throw error;
  }
}

function printWarnings(clock: Clock): void {
  for (const { code, message } of clock.diagnostics().warnings)
    remark(`warning (${code}): ${message}`);
}

function timedOut(clock: Clock, timeoutMs: number): ShmError {
  const now = clock.now();
  const cause = isBounded(now.status)
    ? `gives ${formatBound(now)}, which is above --max-error. Allow more, or use a better source.`
    : lackOfBound(clock, now.status);
  return new ShmError('WaitTimedOut', `after ${timeoutMs} ms the ${clock.source} source ${cause}`);
}
