import type { Clock } from '../clock/clock';
import { errorNsOf, type Interval, isBounded } from '../clock/interval';
import type { Timescale } from '../clock/options';
import { escapeControls } from '../errors';

export function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

/** A line for the operator that is no part of the result. */
export function remark(line: string): void {
  process.stderr.write(`vmclock: ${escapeControls(line)}\n`);
}

/** One line, with 64-bit values as decimal strings and missing ones as null. */
export function printJson(value: unknown): void {
  const plain = (_: string, item: unknown): unknown =>
    typeof item === 'bigint' ? item.toString() : (item ?? null);
  print(escapeControls(JSON.stringify(value, plain)));
}

export function printTable(rows: (readonly [string, string])[], indent = ''): void {
  const width = Math.max(...rows.map(([name]) => name.length));
  for (const [name, value] of rows) print(`${indent}${name.padEnd(width)}  ${value}`);
}

export function formatTime(ns: bigint, timescale: Timescale = 'utc'): string {
  if (timescale === 'monotonic') return `${ns} ns`;
  const fractionNs = ((ns % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
  const whole = new Date(Number((ns - fractionNs) / 1_000_000n)).toISOString().slice(0, 19);
  return `${whole}.${String(fractionNs).padStart(9, '0')}${timescale === 'tai' ? ' TAI' : 'Z'}`;
}

const UNITS = [
  ['s', 1e9],
  ['ms', 1e6],
  ['us', 1e3],
] as const;

/** Rounded up, since a bound must not shrink in print. */
export function formatBound(interval: Interval): string {
  if (!isBounded(interval.status)) return 'no bound';
  const errorNs = Number(errorNsOf(interval));
  const [unit, unitNs] = UNITS.find(([, size]) => errorNs >= size) ?? ['ns', 1];
  return `+/- ${Math.ceil((errorNs * 1000) / unitNs) / 1000} ${unit}`;
}

export interface Sample extends Interval {
  estimate: bigint;
  errorNs: bigint | undefined;
  source: string;
}

export function sampleOf(clock: Clock): Sample {
  const times = new BigInt64Array(3);
  const status = clock.nowInto(times);
  const interval = { earliest: times[0]!, latest: times[2]!, status };
  const errorNs = isBounded(status) ? errorNsOf(interval) : undefined;
  return { ...interval, estimate: times[1]!, errorNs, source: clock.source };
}

export function formatSample(sample: Sample, timescale?: Timescale): string {
  const time = formatTime(sample.estimate, timescale);
  return [time, formatBound(sample), sample.status, sample.source].join('  ');
}
