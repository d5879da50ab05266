// What a read gives, as plain data.

/** The first two come with a bound. With the others the interval is the whole 64-bit range. */
export type ClockStatus = 'synchronized' | 'free-running' | 'disrupted' | 'unknown';

/** Holds the true time, in nanoseconds, whenever the source keeps its own promise. */
export interface Interval {
  earliest: bigint;
  latest: bigint;
  status: ClockStatus;
}

/** Indexed by `Status` in native/core/time/reading.h. */
export const STATUSES = ['synchronized', 'free-running', 'disrupted', 'unknown'] as const;

export const MIN_NS = -(2n ** 63n);
export const MAX_NS = 2n ** 63n - 1n;

export function isBounded(status: ClockStatus | undefined): boolean {
  return status === 'synchronized' || status === 'free-running';
}

/** Half the interval's width, rounded up. */
export function errorNsOf({ earliest, latest }: Interval): bigint {
  return (latest - earliest + 1n) / 2n;
}
