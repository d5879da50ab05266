import { checkObject, outOfRange, wrongType } from '../../arguments';
import { floorMs, formatDuration, formatTime } from './format';
import { type IntervalJSON, parseInterval } from './interval-json';
import type { Timescale } from './names';
import { errorNsOf, isBounded, MAX_NS, MIN_NS, STATUSES } from './reading';
import type * as reading from './reading';

/** Holds the true time, in nanoseconds, whenever the source keeps its own promise. */
export type Interval = reading.Interval;

/** What there is to do with an interval, which itself stays plain data. */
export const Interval = Object.freeze({
  /** Where `a` lies from `b`. It is `'before'` or `'after'` only when that is certain. */
  compare(this: void, a: Interval, b: Interval): 'before' | 'after' | 'overlapping' {
    check('a', a);
    check('b', b);
    if (!isBounded(a.status) || !isBounded(b.status)) return 'overlapping';
    if (a.latest < b.earliest) return 'before';
    return a.earliest > b.latest ? 'after' : 'overlapping';
  },

  /** Half the width, rounded up. With no bound that is 2^63, above any limit. */
  errorNs(this: void, interval: Interval): bigint {
    return errorNsOf(check('interval', interval));
  },

  /** With decimal strings, as a JSON number cannot hold today's time to the nanosecond. */
  toJSON(this: void, interval: Interval): IntervalJSON {
    const { earliest, latest, status } = check('interval', interval);
    return { earliest: String(earliest), latest: String(latest), status };
  },

  /** The exact inverse of `toJSON`, from its result, or that as text or a Buffer. Takes `now --json` too. */
  from(this: void, json: string | object): Interval {
    return parseInterval(json);
  },

  /** Rounded outward to whole milliseconds, so that the true time stays inside. */
  toDates(this: void, interval: Interval): { earliest: Date; latest: Date } {
    const { earliest, latest } = check('interval', interval);
    return {
      earliest: new Date(Number(floorMs(earliest))),
      latest: new Date(Number(-floorMs(-latest))),
    };
  },

  /** For people: the middle as UTC, the error and the status. */
  format(this: void, interval: Interval): string {
    return formatInterval(check('interval', interval));
  },
});

/** @internal */
export function formatBound(interval: Interval): string {
  return isBounded(interval.status) ? `+/- ${formatDuration(errorNsOf(interval))}` : 'no bound';
}

/** @internal With no bound, the middle would be 1970 and mean nothing. */
export function formatInterval(interval: Interval, timescale?: Timescale): string {
  const { earliest, latest, status } = interval;
  const rest = `${formatBound(interval)}  ${status}`;
  return isBounded(status) ? `${formatTime((earliest + latest) >> 1n, timescale)}  ${rest}` : rest;
}

/** Strings from JSON would compare without complaint, and in the wrong order. */
function check(name: string, interval: Interval): Interval {
  checkObject(name, interval);
  const { earliest, latest, status } = interval;
  checkEnd(name, 'earliest', earliest);
  checkEnd(name, 'latest', latest);
  if (earliest > latest) throw outOfRange(`${name}.earliest`, 'at most its latest', earliest);
  if (STATUSES.includes(status)) return interval;
  throw outOfRange(`${name}.status`, `one of ${STATUSES.join(', ')}`, status);
}

function checkEnd(name: string, end: string, ns: unknown): void {
  if (typeof ns !== 'bigint') {
    throw wrongType(`${name}.${end}`, 'a bigint (Interval.from() makes an interval of JSON)', ns);
  }
  if (ns < MIN_NS || ns > MAX_NS) throw outOfRange(`${name}.${end}`, 'within 64 signed bits', ns);
}
