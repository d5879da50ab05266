// Times and durations, for people.
import type { Timescale } from './names';

export function formatTime(ns: bigint, timescale: Timescale = 'utc'): string {
  if (timescale === 'monotonic') return `${ns} ns`;
  const fractionNs = ((ns % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
  const whole = new Date(Number((ns - fractionNs) / 1_000_000n)).toISOString().slice(0, 19);
  return `${whole}.${String(fractionNs).padStart(9, '0')}${timescale === 'tai' ? ' TAI' : 'Z'}`;
}

/** Division alone rounds toward 1970. */
export function floorMs(ns: bigint): bigint {
  return ns / 1_000_000n - (ns % 1_000_000n < 0n ? 1n : 0n);
}

const UNITS = [
  ['s', 1_000_000_000n],
  ['ms', 1_000_000n],
  ['us', 1000n],
] as const;

/** Rounded up, since a bound must not shrink in print. */
export function formatDuration(ns: bigint | number): string {
  const wholeNs = typeof ns === 'bigint' ? ns : BigInt(Math.ceil(ns));
  const [unit, unitNs] = UNITS.find(([, size]) => wholeNs >= size) ?? ['ns', 1n];
  const thousandths = (wholeNs * 1000n + unitNs - 1n) / unitNs;
  return `${Number(thousandths) / 1000} ${unit}`;
}
