// What a wait waits for, and the error for a wait that times out.
import { ShmError } from '../../errors';
import { errorNsOf, type Interval, isBounded, MAX_NS } from '../values/reading';

export interface Goal {
  /** That `ns` is certainly past; that `latest` has reached it; or that the error is at most that. */
  readonly kind: 'past' | 'reached' | 'tight';
  readonly ns: bigint | number;
}

export function isMet({ kind, ns }: Goal, now: Interval): boolean {
  if (kind === 'past') return now.earliest > ns;
  if (kind === 'reached') return now.latest >= ns;
  return isBounded(now.status) && errorNsOf(now) <= ns;
}

export function timeoutError(
  goal: Goal,
  now: Interval,
  afterMs: number,
  whyUnbounded: () => string,
): ShmError {
  return new ShmError('WaitTimedOut', `after ${afterMs} ms, ${causeOf(goal, now, whyUnbounded)}`);
}

function causeOf({ kind, ns }: Goal, now: Interval, whyUnbounded: () => string): string {
  if (kind === 'past' && ns >= MAX_NS) {
    return (
      'the time to wait for can never pass. It is the `latest` of an interval with no bound, so ' +
      'take the timestamp with nextTimestamp() instead.' +
      (isBounded(now.status) ? '' : ` ${whyUnbounded()}`)
    );
  }
  if (!isBounded(now.status)) {
    return `the clock has no bound (status ${now.status}). ${whyUnbounded()}`;
  }
  if (kind === 'tight') return `the error is ${errorNsOf(now)} ns, above the ${ns} ns asked for.`;
  return kind === 'past'
    ? `the time is still ${BigInt(ns) - now.earliest} ns from being past. Allow longer.`
    : `\`after\` is still ${BigInt(ns) - now.latest} ns ahead of this clock. Allow longer.`;
}
