// Reads a time as databases and logs write it. Date.parse() would drop decimals, guess at a missing
// zone, and take the 30th of February.
import { outOfRange, show, wrongType } from '../../arguments';
import { parseDigits, type Unit } from './timestamp-digits';

export const YEARS = 'within 64 signed bits of nanoseconds, from 1677-09-21 to 2262-04-11';

const LONGEST_TEXT = 256;
const DATE_TIME =
  /^([+-]?\d{4,})-(\d\d)-(\d\d)(?:(?:T|\s+)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d*))?)?)?\s*(.*)$/is;
const WITHOUT_SEPARATORS = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)/i;

/** Not `UTC+3`, which is three hours behind UTC to PostgreSQL, and three ahead to most others. */
const ZONE =
  /^(?:Z|(?:Etc\/)?(?:UTC|GMT)|([+\u2212-])(\d\d|\d(?=:|$))(?::?(\d\d)(?::?(\d\d))?)?)$/i;

/** Go follows an offset with a zone's name, and Java and Temporal with brackets. Both are ignored. */
const GO_SUFFIX = /^([+-]\d\d)(\d\d) (?:[a-z]{3,5}|\1\2?)(?: m=[+-][\d.]+)?$/i;
const ANNOTATIONS = /(?:\[[^\]]+\])+$/;

export function parseTimestamp(given: string, unit?: Unit): bigint {
  if (given.length > LONGEST_TEXT) {
    throw outOfRange('value.length', `at most ${LONGEST_TEXT}`, given.length);
  }
  // trim() also removes a byte-order mark. Text copied from JSON or CSV may have quotes.
  const text = given.trim().replace(/^(["'])(.*)\1$/, '$2');
  const ns = parseDigits(text, unit);
  if (ns !== undefined) return ns;
  if (/^[+-]?infinity$|\sBC$/i.test(text)) throw outOfRange('value', YEARS, given);

  const match = DATE_TIME.exec(text.replace(WITHOUT_SEPARATORS, '$1-$2-$3T$4:$5:$6'));
  if (!match) {
    const expected = `a time such as "2031-05-06T07:08:09.123456789Z", or decimal ${unit ?? 'nanoseconds'}`;
    throw wrongType('value', expected, given);
  }
  const refuse = (cause: string): RangeError => new RangeError(`${show(given)} ${cause}`);
  const [year, month, day, hour, minute, second] = match
    .slice(1, 7)
    .map((field: string | undefined) => Number(field ?? 0)) as Fields;
  const [decimals = '', zone = ''] = match.slice(7) as (string | undefined)[];

  if (match[4] === undefined) {
    throw refuse('has no time of day as HH:MM:SS with a zone. For midnight UTC, add T00:00:00Z.');
  }
  const offsetSec = offsetSecOf(zone, refuse);
  if (/[1-9]/.test(decimals.slice(9))) throw refuse('has more than 9 decimals. Round it first.');
  if (year < 1677 || year > 2262) throw outOfRange('value', YEARS, given);

  const midnight = new Date(Date.UTC(year, month - 1, day));
  if (midnight.getUTCMonth() !== month - 1 || midnight.getUTCDate() !== day) {
    throw refuse('names a date that does not exist. The order is year, month, day.');
  }
  const sec = midnight.getTime() / 1000 + hour * 3600 + minute * 60 + second - offsetSec;
  const isLeap = second === 60 && startsMonth(sec);
  if (hour > 23 || minute > 59 || (second > 59 && !isLeap)) {
    throw refuse('names a time of day that does not exist.');
  }
  // In a leap second, POSIX time repeats the one before.
  return (
    BigInt(isLeap ? sec - 1 : sec) * 1_000_000_000n + BigInt(decimals.padEnd(9, '0').slice(0, 9))
  );
}

type Fields = [number, number, number, number, number, number];

function offsetSecOf(zone: string, refuse: (cause: string) => RangeError): number {
  if (zone === '') {
    throw refuse(
      'has no time zone, so it could mean any of many times. Add Z or an offset; in PostgreSQL, ' +
        'use timestamptz.',
    );
  }
  const match = ZONE.exec(zone.replace(GO_SUFFIX, '$1$2').replace(ANNOTATIONS, ''));
  if (!match) {
    const hint = /^\d/.test(zone) ? ' In a URL, write its + as %2B.' : '';
    throw refuse(
      `ends in ${show(zone)}, where its time zone must be Z or an offset such as +02:00.${hint}`,
    );
  }
  const [, sign, hours = 0, minutes = 0, seconds = 0] = match;
  if (Number(hours) > 23 || Number(minutes) > 59 || Number(seconds) > 59) {
    throw refuse('has an offset that is out of range. The largest is 23:59.');
  }
  return (sign === '+' ? 1 : -1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

function startsMonth(sec: number): boolean {
  return sec % 86_400 === 0 && new Date(sec * 1000).getUTCDate() === 1;
}
