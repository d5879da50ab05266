import { setTimeout as sleep } from 'node:timers/promises';
import { needsAddon } from '../addon';
import { Clock } from '../clock/clock';
import { NativeEngine } from '../clock/engines/native';
import { makeRealAlarm } from '../clock/waits/alarm';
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
import { stepAfterFailure } from './status/failure';
import { durationNs, sameName } from '../parsers';

const TURN_MS = 1000;

/** It waits for a named device, and takes any source that a service which started now would. */
class WaitingClock extends Clock {
  constructor(options: ClockOptions) {
    const policy = { awaitsDevice: true, fallsBackOnKernel: true };
    super(undefined, new NativeEngine(settingsOf(options), policy), makeRealAlarm);
  }
}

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

    let clock = open(options);
    // The cause may be one that only the operator can mend, and the timeout may be long.
    if (clock instanceof ShmError && timeoutMs > TURN_MS) {
      remark(`waiting: ${withNextStep(clock, options).message}`);
    }
    for (;;) {
      const leftMs = Math.max(deadlineMs - performance.now(), 0);
      const turnMs = Math.min(leftMs, TURN_MS);
      if (clock instanceof ShmError) {
        await sleep(turnMs);
      } else if (await isInSync(clock, maxErrorNs, turnMs)) {
        printSample(sampleOf(clock), flags);
        printWarnings(clock);
        return 0;
      }
      if (leftMs <= TURN_MS) {
        throw clock instanceof ShmError ? withNextStep(clock, options) : timedOut(clock, timeoutMs);
      }
      if (clock instanceof ShmError) clock = open(options);
    }
  },
};

/** Gives an error, instead of throwing it, if a daemon's start or a driver's load could mend it. */
function open(options: ClockOptions): Clock | ShmError {
  try {
    return needsAddon ? new WaitingClock(options) : Clock.open(options);
  } catch (error) {
    if (!(error instanceof ShmError)) throw error;
    const { source, timescale, clockboundPath } = settingsOf(options);
    const isClockBound = source === 'clockbound' || error.path === clockboundPath;
    const noDaemonYet = error.code === 'ENOENT' && isClockBound;
    const noSourceYet =
      needsAddon && error.kind === 'TimeNotAvailable' && source === 'auto' && timescale === 'utc';
    if (noDaemonYet || noSourceYet || error.kind === 'SegmentNotInitialized') return error;
    throw error;
  }
}

/** Gives the one thing to mend in place of a list of every source. */
function withNextStep(error: ShmError, options: ClockOptions): ShmError {
  const step = stepAfterFailure(error, options);
  if (step === undefined) return error;
  const advice = [step].flat().join(' ');
  return new ShmError(error.kind, `no source here stays true across a migration. ${advice}`);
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
  const { sources, warnings } = clock.diagnostics();
  for (const { code, message } of warnings) remark(`warning (${code}): ${message}`);
  const lateDevice = sources.find(({ source, error }) => source === 'phc' && error);
  if (lateDevice) remark(`warning: the PTP clock cannot be used yet. ${lateDevice.reason}`);
}

function timedOut(clock: Clock, timeoutMs: number): ShmError {
  const now = clock.now();
  const cause = isBounded(now.status)
    ? `gives ${formatBound(now)}, which is above --max-error. Allow more, or use a better source.`
    : lackOfBound(clock, now.status);
  return new ShmError('WaitTimedOut', `after ${timeoutMs} ms the ${clock.source} source ${cause}`);
}
