// Reads an interval back from a log, a message or a file.
import { isAnyArrayBuffer } from 'node:util/types';
import { checkChoice, checkObject, outOfRange, show, wrongType } from '../../arguments';
import { type ClockStatus, type Interval, isBounded, MAX_NS, MIN_NS, STATUSES } from './reading';

export interface IntervalJSON {
  earliest: string;
  latest: string;
  status: ClockStatus;
}

const LONGEST_TEXT = 65_536;
const INTEGER = /^([+-]?)(\d{1,40}|0x[\da-f]{1,32})$/i;

export function parseInterval(json: unknown): Interval {
  const text = ArrayBuffer.isView(json) || isAnyArrayBuffer(json) ? decode(json) : json;
  const fields = typeof text === 'string' ? parseText(text) : text;
  checkObject('json', fields);
  const given = fields as Record<keyof Interval, unknown>;
  const earliest = parseEnd('earliest', given.earliest);
  const latest = parseEnd('latest', given.latest);
  const status = checkChoice('status', given.status, STATUSES);

  if (earliest > latest) throw outOfRange('earliest', `at most latest (${latest})`, earliest);
  if (!isBounded(status) && (earliest !== MIN_NS || latest !== MAX_NS)) {
    throw new RangeError(
      `an interval that is ${status} has no bound, so it must span the whole 64-bit range. Store ` +
        'all of what Interval.toJSON() gives.',
    );
  }
  return { earliest, latest, status };
}

function decode(given: ArrayBufferView | ArrayBufferLike): string {
  if (given.byteLength > LONGEST_TEXT) {
    throw outOfRange('json.byteLength', `at most ${LONGEST_TEXT}`, given.byteLength);
  }
  const bytes = ArrayBuffer.isView(given)
    ? Buffer.from(given.buffer, given.byteOffset, given.byteLength)
    : Buffer.from(given);
  // As Windows PowerShell saves a command's output.
  return bytes.toString(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf16le' : 'utf8');
}

function parseText(text: string): unknown {
  if (text.length > LONGEST_TEXT) {
    throw outOfRange('json.length', `at most ${LONGEST_TEXT}`, text.length);
  }
  try {
    // This takes a byte-order mark off too.
    return JSON.parse(text.trim());
  } catch {
    throw wrongType('json', 'the JSON of one interval, as from Interval.toJSON()', text);
  }
}

function parseEnd(name: string, value: unknown): bigint {
  const ns = toBigInt(name, value);
  if (ns >= MIN_NS && ns <= MAX_NS) return ns;
  throw outOfRange(name, 'within 64 signed bits', value);
}

function toBigInt(name: string, value: unknown): bigint {
  if (typeof value === 'bigint') return value;
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  if (Number.isInteger(value)) {
    throw new RangeError(
      `${name} is the number ${show(value)}, which has lost digits: a number holds 15 or 16, and ` +
        'nanoseconds need 19. Write it as a string, as Interval.toJSON() does.',
    );
  }
  const [, sign, digits] = (typeof value === 'string' && INTEGER.exec(value.trim())) || [];
  if (digits === undefined) throw wrongType(name, 'whole nanoseconds, as a decimal string', value);
  return sign === '-' ? -BigInt(digits) : BigInt(digits);
}
