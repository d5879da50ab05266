import * as fc from 'fast-check';
import { Interval } from '../../lib';
import { newFake, UNBOUNDED, UNKNOWN } from '../support/clocks';
import { COMMAND, startNode } from '../support/processes';

const span = (earliest, latest, status = 'synchronized') => ({ earliest, latest, status }) as never;
const ns = fc.oneof(
  fc.bigInt(UNBOUNDED.earliest, UNBOUNDED.latest),
  fc.bigInt(-3_000_000n, 3_000_000n),
);
const intervals = fc.oneof(
  fc.tuple(ns, ns).map(([a, b]) => (a < b ? span(a, b) : span(b, a, 'free-running'))),
  fc.constantFrom(UNKNOWN, { ...UNBOUNDED, status: 'disrupted' }),
);

test.each([
  [span(0n, 9n), span(10n, 20n), 'before', 'after'],
  [span(-20n, -11n), span(-10n, 5n), 'before', 'after'],
  [span(0n, 10n), span(10n, 20n), 'overlapping', 'overlapping'],
  [span(5n, 5n), span(5n, 5n), 'overlapping', 'overlapping'],
  [UNKNOWN, span(0n, 1n), 'overlapping', 'overlapping'],
  [span(5n, 6n, 'disrupted'), span(0n, 1n), 'overlapping', 'overlapping'],
])('compare is certain only of intervals that are apart (%#)', (a, b, forward, backward) => {
  expect([Interval.compare(a, b), Interval.compare(b, a)]).toEqual([forward, backward]);
});

test('errorNs is half the width, rounded up', () => {
  const errors = [span(-4n, 4n), span(-4n, -1n), span(7n, 7n), UNKNOWN].map(Interval.errorNs);
  expect(errors).toEqual([4n, 2n, 0n, 2n ** 63n]);
});

test('from undoes toJSON, as an object or as text', () => {
  const property = (interval) => {
    const json = Interval.toJSON(interval);
    const saved = `\uFEFF${JSON.stringify(json, null, 2).replaceAll('\n', '\r\n')}\r\n`;
    for (const form of [json, saved, interval]) expect(Interval.from(form)).toEqual(interval);
  };
  fc.assert(fc.property(intervals, property));
});

test('from takes other spellings, and numbers that are whole', () => {
  const typed = { earliest: ' -0x10 ', latest: 5, status: 'Synchronized' };
  expect(Interval.from(typed)).toEqual(span(-16n, 5n));
});

test.each([
  ['{"earliest":1766263783000000001,"latest":"1766263783000000002"}', /earliest.*lost digits/],
  [span('0', 2 ** 53), /latest.*lost digits.*string/],
  [span('1.7e18', '2'), /earliest must be whole nanoseconds/],
  [span('', '2'), /earliest must be whole nanoseconds/],
  [span(0.5, '2'), /earliest must be whole nanoseconds/],
  [span('0', String(2n ** 63n)), /latest must be within 64/],
  [span('3', '2'), /earliest must be at most latest/],
  [span('1', '2', 'fine'), /status must be one of/],
  [span('1', '2', 'unknown'), /no bound.*whole/],
  ['{', /JSON of one interval/],
  ['null', /json must be an object/],
  [' '.repeat(65_537), /at most 65536/],
])('from refuses what is no interval (%#)', (json, message) => {
  expect(() => Interval.from(json)).toThrow(message);
});

test('toDates gives the narrowest dates that hold the interval', () => {
  const property = (interval) => {
    const { earliest, latest } = Interval.toDates(interval);
    const slacksNs = [
      interval.earliest - BigInt(earliest.getTime()) * 1_000_000n,
      BigInt(latest.getTime()) * 1_000_000n - interval.latest,
    ];
    expect(slacksNs.filter((slackNs) => slackNs < 0n || slackNs >= 1_000_000n)).toEqual([]);
  };
  fc.assert(fc.property(intervals, property));
});

test.each([
  [span(-50_001n, 49_999n), '1969-12-31T23:59:59.999999999Z  +/- 50 us  synchronized'],
  [
    span(0n, 2_000_001n, 'free-running'),
    '1970-01-01T00:00:00.001000000Z  +/- 1.001 ms  free-running',
  ],
  [
    span(0n, 2n * 10n ** 18n + 2n),
    '2001-09-09T01:46:40.000000001Z  +/- 1000000000.001 s  synchronized',
  ],
  [UNKNOWN, 'no bound  unknown'],
])('format never understates (%#)', (interval, text) => {
  expect(Interval.format(interval)).toBe(text);
});

test('JSON that has not been through from() is refused, not compared as text', () => {
  const json = Interval.toJSON(span(9n, 9n)) as never;
  expect(() => Interval.compare(span(10n, 10n), json)).toThrow(/b\.earliest.*Interval\.from/);
  expect(() => Interval.format(span(2n, 1n))).toThrow(RangeError);
});

test('from takes what `now --json` prints', async () => {
  const { stdout } = await startNode([COMMAND, 'now', '--json', '--path', newFake().path]).done;
  expect(String(Interval.errorNs(Interval.from(stdout)))).toBe(JSON.parse(stdout).errorNs);
});
