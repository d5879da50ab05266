import { isDate } from 'node:util/types';
import { checkChoice, checkNanoseconds, outOfRange, wrongType } from '../../arguments';
import { floorMs, formatTime } from './format';
import { MAX_NS, MIN_NS } from './reading';
import { parseTimestamp, YEARS } from './timestamp-text';

/** Conversions for a timestamp, which itself stays a plain bigint of nanoseconds since 1970. */
export const Timestamp = Object.freeze({
  /** From RFC 3339, PostgreSQL's text, decimal nanoseconds or a Date. Nothing is rounded. */
  from(this: void, value: string | Date): bigint {
    const ns = nsOf(value);
    if (ns >= MIN_NS && ns <= MAX_NS) return ns;
    throw outOfRange('value', YEARS, isDate(value) ? value.toISOString() : value);
  },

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

function nsOf(value: unknown): bigint {
  if (typeof value === 'string') return parseTimestamp(value);
  // As some database drivers give for a bigint column.
  if (typeof value === 'bigint') return value;
  if (isDate(value)) {
    if (Number.isNaN(value.getTime())) throw new RangeError('value is an invalid Date');
    return BigInt(value.getTime()) * 1_000_000n;
  }
  const expected =
    typeof value === 'number'
      ? 'a string or a Date (a number has no unit, and too few digits for nanoseconds)'
      : 'a string or a Date';
  throw wrongType('value', expected, value);
}

function check(ns: bigint): bigint {
  if (checkNanoseconds('ns', ns) >= MIN_NS && ns <= MAX_NS) return ns;
  throw outOfRange('ns', YEARS, ns);
}
