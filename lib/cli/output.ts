import type { Clock } from '../clock/clock';
import { formatTime } from '../clock/values/format';
import { formatInterval } from '../clock/values/interval';
import { errorNsOf, type Interval, isBounded } from '../clock/values/reading';
import type { Timescale } from '../clock/values/names';
import { escapeControls } from '../errors';
import { journalPrefix, type Priority } from './journal';

export function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

/** A line for the operator that is no part of the result. */
export const remark = (line: string): void => printToStderr(line, 'warning');

/** Why the command has failed. */
export const printError = (line: string): void => printToStderr(line, 'error');

function printToStderr(line: string, priority: Priority): void {
  process.stderr.write(`${journalPrefix(2, priority) ?? 'vmclock: '}${escapeControls(line)}\n`);
}

/** One line, with 64-bit values as decimal strings and missing ones as null. */
export function jsonLine(value: unknown): string {
  const plain = (_: string, item: unknown): unknown =>
    typeof item === 'bigint' ? item.toString() : (item ?? null);
  return escapeControls(JSON.stringify(value, plain));
}

export function printJson(value: unknown): void {
  print(jsonLine(value));
}

export function printTable(rows: (readonly [string, string])[], indent = ''): void {
  const width = Math.max(...rows.map(([name]) => name.length));
  for (const [name, value] of rows) print(`${indent}${name.padEnd(width)}  ${value}`);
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
  const guess = isBounded(sample.status) ? '' : `${formatTime(sample.estimate, timescale)}  `;
  return `${guess}${formatInterval(sample, timescale)}  ${sample.source}`;
}
