// The rising sequence of a clock's timestamps, and the wait for the next one.
import {
  checkAmountNs,
  checkBoolean,
  checkIntegerNs,
  checkOptions,
  outOfRange,
  wrongType,
} from '../../arguments';
import { ShmError } from '../../errors';
import { DEFAULT_TIMEOUT_MS } from '../../timers/limits';
import { NS_PER_MS } from '../../timers/real-time';
import { formatDuration } from '../values/format';
import { errorNsOf, type Interval, isBounded, MAX_NS, MIN_NS } from '../values/reading';
import type { Goal } from './goal';
import { checkLimits, type WaitOptions } from './waits';

export interface NextTimestampOptions extends WaitOptions {
  /** Waits for a bound this tight, so that a wide one cannot push the timestamps ahead. */
  maxErrorNs?: number | bigint;
  /** Rounds up to a multiple of this, which is at most a minute: 1000 for PostgreSQL. */
  resolutionNs?: number | bigint;
  /** A timestamp from another host, which this one must be above. */
  after?: bigint;
  /**
   * Waits for a measurement that began after the call, so that the timestamp is not before the true
   * time of the call even if the VM was paused unseen. `ENOTSUP` on a source that cannot give one.
   */
  fresh?: boolean;
}

const OPTIONS = ['maxErrorNs', 'resolutionNs', 'after', 'fresh', 'signal', 'timeoutMs'];
const COARSEST_NS = 60e9;

/** Less than this is no more than a busy event loop adds to a commit. */
const WELL_AHEAD_NS = 10_000_000n;

/** As `kMostBeyondBoundNs` in native/core/measure/fresh_rounds.cc. */
const MOST_BEYOND_BOUND_NS = 1_000_000n;

/** @internal Gives a copy, as the caller may change its own during the wait. */
export function checkStampOptions(options: NextTimestampOptions): NextTimestampOptions {
  checkOptions('options', options, OPTIONS);
  const { maxErrorNs, resolutionNs, after, fresh, signal, timeoutMs } = options;
  if (maxErrorNs !== undefined) checkAmountNs('maxErrorNs', maxErrorNs);
  if (resolutionNs !== undefined) checkIntegerNs('resolutionNs', resolutionNs, 1, COARSEST_NS);
  if (after !== undefined) {
    if (typeof after !== 'bigint') {
      throw wrongType('after', 'a bigint of nanoseconds (Timestamp.from() reads text)', after);
    }
    if (after < MIN_NS || after > MAX_NS) throw outOfRange('after', 'within 64 signed bits', after);
  }
  if (fresh !== undefined) checkBoolean('fresh', fresh);
  checkLimits(options);
  return { maxErrorNs, resolutionNs, after, fresh, signal, timeoutMs };
}

/** @internal What has to happen before a timestamp can be taken, if anything. */
export function goalBeforeStamp(
  now: Interval,
  lastNs: bigint,
  { maxErrorNs, after, timeoutMs = DEFAULT_TIMEOUT_MS }: NextTimestampOptions,
): Goal | undefined {
  if (after !== undefined && after > now.latest && after > lastNs) {
    const aheadNs = after - now.latest;
    if (aheadNs <= timeoutMs * NS_PER_MS) return { kind: 'reached', ns: after };
    throw new ShmError(
      'WaitTimedOut',
      `\`after\` is ${formatDuration(aheadNs)} ahead of this clock, too far to wait for in ` +
        `${timeoutMs} ms. The host that it came from may have had a wide bound (give it a ` +
        'maxErrorNs) or a false one, or the value may not be in nanoseconds.',
    );
  }
  return isTight(now, maxErrorNs) ? undefined : { kind: 'tight', ns: maxErrorNs ?? Infinity };
}

/** @internal */
export function isTight(now: Interval, maxErrorNs: number | bigint | undefined): boolean {
  return isBounded(now.status) && (maxErrorNs === undefined || errorNsOf(now) <= maxErrorNs);
}

/**
 * @internal Whether a fresh measurement is near enough to this bound to be a timestamp. It is not if
 * it was made under a wider bound, or if the segment has yet to show the pause that it found.
 */
export function isBorneOut(freshNs: bigint, now: Interval): boolean {
  return freshNs - MOST_BEYOND_BOUND_NS <= now.latest;
}

/** @internal The least timestamp that is at least `latestNs`, above `lastNs`, and as asked. */
export function stampOf(
  latestNs: bigint,
  lastNs: bigint,
  { resolutionNs, after }: NextTimestampOptions = {},
): bigint {
  const aboveNs = after !== undefined && after > lastNs ? after : lastNs;
  let ns = latestNs > aboveNs ? latestNs : aboveNs + 1n;
  if (resolutionNs !== undefined) {
    const stepNs = BigInt(resolutionNs);
    // Before 1970 the remainder is negative.
    const overNs = ns % stepNs;
    ns += overNs > 0n ? stepNs - overNs : -overNs;
  }
  if (ns <= MAX_NS) return ns;
  throw new ShmError('NoBound', 'timestamps have reached the end of the 64-bit range, in 2262.');
}

/** @internal Whether the last timestamp more than doubles a commit-wait, and noticeably. */
export function isWellAhead(lastNs: bigint, { earliest, latest }: Interval): boolean {
  return lastNs - latest > WELL_AHEAD_NS && lastNs - latest > latest - earliest;
}
