import { isDate } from 'node:util/types';
import {
  checkChoice,
  checkNanoseconds,
  checkOptions,
  outOfRange,
  wrongType,
} from '../../arguments';
import { floorMs, formatTime } from './format';
import { MAX_NS, MIN_NS } from './reading';
import { parseDigits, type Unit, UNITS } from './timestamp-digits';
import { parseTimestamp, YEARS } from './timestamp-text';

/** From RFC 3339, PostgreSQL's text, a Date, or a count of `unit` since 1970. Nothing is rounded. */
function from(value: string | Date | bigint | number, options: { unit?: Unit } | undefined): bigint;
function from(value: string | Date | bigint): bigint;
function from(value: unknown, options?: unknown): bigint {
  const ns = nsOf(value, unitOf(options));
  if (ns >= MIN_NS && ns <= MAX_NS) return ns;
  throw outOfRange('value', YEARS, isDate(value) ? value.toISOString() : value);
}

/** Conversions for a timestamp, which itself stays a plain bigint of nanoseconds since 1970. */
export const Timestamp = Object.freeze({
  from,

  /** With nine decimals and `Z`. `from` is its exact inverse. */
  toISO(this: void, ns: bigint): string {
    return formatTime(check(ns));
  },

  /** A Date holds whole milliseconds, so the caller says which way is safe. */
  toDate(this: void, ns: bigint, round: 'down' | 'up'): Date {
    check(ns);
    if (typeof round !== 'string') throw wrongType('round', "'down' or 'up'", round);
    const isDown = checkChoice('round', round, ['down', 'up']) === 'down';
    return new Date(Number(isDown ? floorMs(ns) : -floorMs(-ns)));
  },
});

function unitOf(options: unknown): Unit | undefined {
  if (UNITS.includes(options as Unit))
    throw wrongType('options', `{ unit: '${options as Unit}' }`, options);
  // `texts.map(Timestamp.from)` passes an index here.
  if (typeof options !== 'object' || options === null) return undefined;
  checkOptions('options', options, ['unit']);
  const { unit } = options as { unit?: unknown };
  return unit === undefined ? undefined : checkChoice('unit', unit, UNITS);
}

function nsOf(value: unknown, unit: Unit | undefined): bigint {
  if (typeof value === 'string') return parseTimestamp(value, unit);
  if (isDate(value)) return nsOfDate('value', value);
  // Some database drivers give a bigint for a bigint column.
  if (typeof value === 'bigint' || (unit && Number.isSafeInteger(value))) {
    return parseDigits(String(value), unit)!;
  }
  if (typeof value !== 'number') throw wrongType('value', 'a string or a Date', value);
  const why = unit
    ? 'a number with a fraction, or above 2^53, may have lost digits'
    : 'a number has no unit unless you give `unit`, and too few digits for nanoseconds';
  throw wrongType('value', `a string or a Date (${why})`, value);
}

/** @internal A subclass such as Spanner's PreciseDate shows its further digits in toISOString(). */
export function nsOfDate(name: string, date: Date): bigint {
  if (Number.isNaN(date.getTime())) throw new RangeError(`${name} is an invalid Date`);
  const text = date.toISOString();
  const [, belowMs = ''] = /\.\d{3}(\d+)/.exec(text) ?? [];
  if (/[1-9]/.test(belowMs.slice(6))) {
    throw new RangeError(`${name}, ${text}, has more than 9 decimals. Round it first.`);
  }
  return BigInt(date.getTime()) * 1_000_000n + BigInt(belowMs.padEnd(6, '0').slice(0, 6));
}

function check(ns: bigint): bigint {
  if (checkNanoseconds('ns', ns) >= MIN_NS && ns <= MAX_NS) return ns;
  throw outOfRange('ns', YEARS, ns);
}
