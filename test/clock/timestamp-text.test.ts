import * as fc from 'fast-check';
import { Interval, Timestamp } from '../../lib';
import { ManualClock } from '../../lib/testing';
import { runScript } from '../support/processes';

const AT = BigInt(Date.UTC(2031, 4, 6, 7, 8, 9)) * 1_000_000n;
const anyNs = fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n });

test.each([
  ['2031-05-06T07:08:09Z', 0n],
  ['2031-05-06t07:08:09.1z', 100_000_000n],
  ['2031-05-06 07:08:09.123456+00', 123_456_000n],
  ['2031-05-06 12:38:09.000000001+05:30', 1n],
  ['2031-05-06T12:38:09+0530', 0n],
  ['2031-05-05 23:08:09 -08', 0n],
  ['2031-05-05T23:08:09\u221208:00', 0n],
  ['2031-05-06 07:27:41+00:19:32', 0n],
  ['2031-05-06T07:08:09-00:00', 0n],
  ['2031-05-06 07:08:09,5 UTC', 500_000_000n],
  ['2031-05-06 9:08:09+2', 0n],
  ['20310506T070809Z', 0n],
  ['2031-05-06 07:08:09 Etc/UTC', 0n],
  ['2031-05-06 10:08:09 +0300 +03 m=+0.000012', 0n],
  ['2031-05-06 09:08:09.5 +0200 CEST', 500_000_000n],
  ['2031-05-06T09:08:09+02:00[Europe/Paris]', 0n],
  ['2031-05-06T07:08Z', -9_000_000_000n],
  ['2031-05-06T07:08:09.123456789000Z', 123_456_789n],
  ['\ufeff"2031-05-06T07:08:09Z"\r\n', 0n],
  [` ${AT + 1n}\n`, 1n],
  [`0X${AT.toString(16)}`, 0n],
  ['-1', -AT - 1n],
  ['2016-12-31T23:59:60.5Z', 1_483_228_799_500_000_000n - AT],
  [new Date('2031-05-06T07:08:09.123Z'), 123_000_000n],
])('from(%j)', (text, laterNs) => {
  expect(Timestamp.from(text)).toBe(AT + laterNs);
});

test.each([
  ['2031-05-06 07:08:09.123', /has no time zone/],
  ['2031-05-06', /no time of day/],
  ['2031-05-06 07:08:09 PST', /"PST", where its time zone must be Z or an offset/],
  ['2031-05-06T07:08:09 02:00', /%2B/],
  ['2031-05-06 07:08:09 UTC+3', /time zone/],
  ['2031-05-06 07:08:09+013', /time zone/],
  ['2031-05-06 07:08:09 +0500 +03', /time zone/],
  ['2031-02-29T07:08:09Z', /date that does not exist/],
  ['2031-13-01T07:08:09Z', /date that does not exist/],
  ['2031-05-00T07:08:09Z', /date that does not exist/],
  ['2031-05-06T24:00:00Z', /time of day that does not exist/],
  ['2031-05-06T07:08:60Z', /time of day that does not exist/],
  ['2031-05-06T07:08:09+24:00', /offset that is out of range/],
  ['2031-05-06T07:08:09.1234567891Z', /more than 9 decimals/],
  ['2262-04-11T23:47:16.854775808Z', /1677-09-21 to 2262-04-11/],
  ['0031-05-06T07:08:09Z', /1677/],
  ['2031-05-06 07:08:09+00 BC', /1677/],
  ['infinity', /1677/],
  [String(2n ** 63n), /1677/],
  [new Date('2300-01-01'), /2262.*2300/],
  [new Date(NaN), /invalid Date/],
  ['', /must be a time such as/],
  ['1.5e18', /decimal nanoseconds/],
  ['9'.repeat(1000), /at most 256/],
  [Date.now(), /a number has no unit/],
  [null, /a string or a Date/],
])('what cannot be read is refused with its cause: %#', (value, message) => {
  expect(() => Timestamp.from(value as never)).toThrow(message);
});

test.each([
  ['1935817689', 's', AT],
  ['1935817689.123456789\n', 's', AT + 123_456_789n],
  ['1935817689.5', 'S', AT + 500_000_000n],
  ['1935817689000.000001000', 'ms', AT + 1n],
  ['1935817689000280', 'us', AT + 280_000n],
  [1935817689000280n, 'us', AT + 280_000n],
  [1935817689, 's', AT],
  ['0x10', 'us', 16_000n],
  ['-0.5', 's', -500_000_000n],
  [`${AT}.0000000000`, undefined, AT],
  ['2031-05-06T07:08:09Z', 'ms', AT],
])('from(%p) in %s', (value, unit, ns) => {
  expect(Timestamp.from(value, { unit } as never)).toBe(ns);
});

test.each([
  ['1935817689.1234567891', { unit: 's' }, /fraction of a nanosecond/],
  ['1935817689000280.0001', { unit: 'us' }, /fraction of a nanosecond/],
  [`${AT}.0000000001`, {}, /CockroachDB/],
  [`${Math.floor(Date.now() / 1000)}.123456789`, {}, /unit: 's'/],
  [`${Date.now()}.0`, {}, /unit: 'ms'/],
  ['1935817689000', { unit: 's' }, /2262/],
  [1935817689.1, { unit: 's' }, /lost digits/],
  [Number(AT), { unit: 'ns' }, /lost digits/],
  ['1', { unit: 'min' }, /one of s, ms, us, ns/],
  ['1', { units: 's' }, /no "units"/],
  ['1', 's', /must be { unit: 's' }/],
])('from(%p, %j) is refused', (value, options, message) => {
  expect(() => Timestamp.from(value, options as never)).toThrow(message);
});

test('digits that look like another unit stay nanoseconds, with one warning', async () => {
  const script = `
    const [{ from }, us, seen] = [require('vmclock').Timestamp, Date.now() + '000', []];
    process.emitWarning = (message) => seen.push(/unit: '(\\w+)'/.exec(message)[1]);
    from(us + '000'), from('5'), from(us, { unit: 'ns' }), from(us, { unit: 'us' });
    seen.push('none yet');
    return [from(us) === BigInt(us), from(BigInt(Date.now())) > 0n, seen];`;
  expect(await runScript(script)).toEqual([true, true, ['none yet', 'us']]);
});

test("a Date with more digits, such as Spanner's, keeps them", () => {
  // As in @google-cloud/precise-date 6, getTime() rounds down and toISOString() has every digit.
  const precise = (text) => Object.assign(new Date(text), { toISOString: () => text });
  const date = precise('2031-05-06T07:08:09.123280001Z');
  expect(Timestamp.from(date)).toBe(AT + 123_280_001n);
  expect(new ManualClock({ now: date }).nowNs()).toBe(AT + 123_280_001n);
  expect(Timestamp.from(precise('1969-12-31T23:59:59.999999999Z'))).toBe(-1n);
  expect(() => Timestamp.from(precise('2031-05-06T07:08:09.123280001001Z'))).toThrow(
    /more than 9 decimals/,
  );
});

test('toISO has nine decimals, and from is its inverse, and agrees with Date in any zone', () => {
  expect(Timestamp.toISO(AT)).toBe('2031-05-06T07:08:09.000000000Z');
  fc.assert(
    fc.property(anyNs, fc.constantFrom('-11:30', '+00:00', '+14:00'), (ns, offset) => {
      expect([Timestamp.toISO(ns), String(ns)].map(Timestamp.from)).toEqual([ns, ns]);
      const text = Timestamp.toISO(ns / 2n).slice(0, 23) + offset;
      expect(Timestamp.from(text)).toBe(BigInt(Date.parse(text)) * 1_000_000n);
    }),
  );
});

test('toDate rounds as it is told to, before 1970 too', () => {
  const both = (ns) => (['down', 'up'] as const).map((way) => Timestamp.toDate(ns, way).getTime());
  expect([1n, -1n, 2_000_000n].map(both)).toEqual([
    [0, 1],
    [-1, 0],
    [2, 2],
  ]);
  expect(() => Timestamp.toDate(0n, undefined)).toThrow(/round must be 'down' or 'up'/);
  expect(() => Timestamp.toDate(2n ** 63n, 'up')).toThrow(/2262/);
  expect(() => Timestamp.toISO(5 as never)).toThrow(/ns must be a bigint/);
});

test('Interval.from takes the bytes of its text', () => {
  const interval = { earliest: 1n, latest: 2n, status: 'synchronized' } as const;
  const text = `\ufeff${JSON.stringify(Interval.toJSON(interval))}\r\n`;
  const bytes = new TextEncoder().encode(text);
  for (const json of [Buffer.from(text), Buffer.from(text, 'utf16le'), bytes, bytes.buffer]) {
    expect(Interval.from(json)).toEqual(interval);
  }
  expect(() => Interval.from(Buffer.alloc(65_537))).toThrow(/at most 65536/);
});
