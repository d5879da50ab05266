import * as fc from 'fast-check';
import { Clock, readCounter } from '../../lib';
import vectors from '../fixtures/vectors.json';
import { tempPath } from '../support/cleanup';
import { openClock, pageFile, SEC, thrownBy, UNKNOWN } from '../support/clocks';
import { overwrite, page, THIS_CPU } from '../support/page';

const BOUNDED = { flags: 0x51, clockStatus: 2, taiOffsetSec: -37 };
const clockOn = (fields, timescale = 'utc') =>
  openClock({ source: 'vmclock', path: pageFile({ ...BOUNDED, ...fields }), timescale });

function expectWithinSlack(actual, exact) {
  expect([0n, 1n, 2n]).toContain(BigInt(exact.earliest) - actual.earliest);
  expect([0n, 1n, 2n]).toContain(actual.latest - BigInt(exact.latest));
}

test.each(vectors)('vector: $name', (vector) => {
  const clock = openClock({
    source: 'vmclock',
    path: pageFile(vector.page),
    timescale: vector.timescale,
  });
  const interval = clock.timeAt(BigInt(vector.counter));
  expect(interval.status).toBe(vector.status);
  expectWithinSlack(interval, vector);
});

/** The formula in exact fractions of 2^-(64 + shift) ns. */
function model(fields, ticks, offsetSec) {
  const shift = BigInt(fields.counterPeriodShift);
  const start = (((fields.timeSec + offsetSec) << 64n) + fields.timeFracSec) << shift;
  const time = (start + fields.counterPeriodFracSec * ticks) * SEC;
  const growth = fields.counterPeriodMaxerrorRateFracSec * (ticks < 0n ? -ticks : ticks) * SEC;
  const error = (fields.timeMaxerrorNanosec << (64n + shift)) + growth;
  return { earliest: (time - error) >> (64n + shift), latest: -(-(time + error) >> (64n + shift)) };
}

test('agrees with a BigInt model on any page', () => {
  const anyWidth = fc
    .tuple(fc.bigInt(0n, 2n ** 64n - 1n), fc.bigInt(0n, 64n))
    .map(([value, shift]) => value >> shift);
  const pages = fc.record({
    timeType: fc.constantFrom(0, 1),
    taiOffsetSec: fc.integer({ min: -0x8000, max: 0x7fff }),
    counterPeriodShift: fc.oneof(fc.nat(40), fc.nat(255)),
    counterValue: anyWidth,
    counterPeriodFracSec: anyWidth,
    counterPeriodMaxerrorRateFracSec: anyWidth,
    timeSec: fc.oneof(fc.bigInt(0n, 2n ** 34n), anyWidth),
    timeFracSec: anyWidth,
    timeMaxerrorNanosec: anyWidth,
  });
  const path = tempPath();
  const fits = (ns) => ns === BigInt.asIntN(64, ns);
  const outcomes = { bounded: 0, unknown: 0 };

  const property = (fields, distance, backward, timescale) => {
    const ticks = BigInt.asIntN(64, backward ? -distance : distance);
    overwrite(path, page({ ...BOUNDED, ...fields }));
    const clock = Clock.open({ source: 'vmclock', path, timescale });
    const interval = clock.timeAt(BigInt.asUintN(64, fields.counterValue + ticks));
    clock.close();

    const direction = Number(timescale === 'tai') - fields.timeType;
    const exact = model(fields, ticks, BigInt(direction * Math.abs(fields.taiOffsetSec)));
    if (fits(exact.earliest - 2n) && fits(exact.latest + 2n)) {
      expectWithinSlack(interval, exact);
      outcomes.bounded++;
    } else if (!fits(exact.earliest) || !fits(exact.latest)) {
      expect(interval).toEqual(UNKNOWN);
      outcomes.unknown++;
    }
  };
  const timescales = fc.constantFrom('utc', 'tai');
  fc.assert(fc.property(pages, anyWidth, fc.boolean(), timescales, property), { numRuns: 3000 });
  expect(Math.min(outcomes.bounded, outcomes.unknown)).toBeGreaterThan(300);
});

/** A tick is 2^-30 s exactly, so these pages have no rounding of their own. */
const TICKS_PER_SEC = 2 ** 30;
const EXACT = { counterValue: 2n ** 62n, counterPeriodFracSec: 2n ** 34n };
const at = (clock, sec) =>
  clock.timeAt(EXACT.counterValue + BigInt(Math.round(sec * TICKS_PER_SEC)));
const midnightOf = (month) => BigInt(Date.parse(`${month}-01T00:00:00Z`) / 1000);

test('a live read lies between the readings of the counter around it', () => {
  const clock = clockOn({
    ...EXACT,
    counterValue: readCounter(),
    counterPeriodMaxerrorRateFracSec: 999_999,
  });
  for (let i = 0; i < 2000; i++) {
    const [before, now, after] = [readCounter(), clock.now(), readCounter()];
    for (const end of ['earliest', 'latest']) {
      expect(clock.timeAt(before)[end] <= now[end] && now[end] <= clock.timeAt(after)[end]).toBe(
        true,
      );
    }
  }
});

test('a page from another boot gives no live time', () => {
  const clock = clockOn({ ...EXACT, counterValue: readCounter() + 2n ** 45n, timeSec: 2e9 });
  expect(clock.now()).toEqual(UNKNOWN);
  expect(Math.abs(clock.nowMs() - Date.now())).toBeLessThan(60_000);
});

describe.each(['2027-01', '2028-03', '2100-03', '2000-03', '2026-07'])(
  'a leap before %s',
  (month) => {
    const midnight = midnightOf(month);
    /** The interval's ends, in seconds from midnight, `sec` after a reference at `fromSec`. */
    const ends = (leapIndicator, fromSec, sec, errorNs = 0) => {
      const timeSec = midnight + BigInt(fromSec);
      const { earliest, latest } = at(
        clockOn({ ...EXACT, leapIndicator, timeSec, timeMaxerrorNanosec: errorNs }),
        sec,
      );
      return [earliest, latest].map((ns) => Number(ns - midnight * SEC) / 1e9);
    };

    test.each([
      ['pre-positive, just before', 1, -10, 9.75, -0.25],
      ['pre-positive, at the step', 1, -10, 10, -1],
      ['pre-positive, from weeks before', 1, -27 * 86400, 27 * 86400 + 5, 4],
      ['pre-negative, just before', 2, -10, 8.75, -1.25],
      ['pre-negative, at the step', 2, -10, 9, 0],
      ['during, read as 00:00:00', 3, 0, 0.5, -0.5],
      ['during, read as 23:59:59', 3, -1, 0.5, -0.5],
      ['post-positive', 4, 5, 1, 6],
      ['post-positive, looking back across it', 4, 5, -10, -4],
      ['post-negative, looking back across it', 5, 5, -10, -6],
    ])('%s', (_, indicator, fromSec, sec, expected) => {
      expect(ends(indicator, fromSec, sec)).toEqual([expected, expected]);
    });

    test('an interval that spans the step covers every reading in it', () => {
      expect(ends(1, -10, 10, 0.25e9)).toEqual([-1, 0]);
      expect(ends(1, -10, 10, 3e9)).toEqual([-3, 2]);
      expect(ends(2, -10, 9, 0.25e9)).toEqual([-1.25, 0.25]);
    });
  },
);

test('a leap second in mid-month is no time at all', () => {
  const timeSec = midnightOf('2027-01') + 99n;
  expect(at(clockOn({ ...EXACT, leapIndicator: 3, timeSec }), 0)).toEqual(UNKNOWN);
});

describe.each([
  ['noon-linear', 1, +1, -43_200, 86_401],
  ['noon-linear', 1, -1, -43_200, 86_399],
  ['UTC-SLS', 2, +1, -999, 1000],
  ['UTC-SLS', 2, -1, -1001, 1000],
])('a %s smear (hint %i) of a leap of %i', (_, hint, sign, startSec, lengthSec) => {
  const midnight = midnightOf('2027-01');
  const smeared = (fields) =>
    clockOn({ ...EXACT, leapSecondSmearingHint: hint, ...fields }, 'smeared');
  // Both count their ticks from the same instant, a day before midnight.
  const before = () => smeared({ leapIndicator: sign > 0 ? 1 : 2, timeSec: midnight - 86_400n });
  const after = () =>
    smeared({
      leapIndicator: sign > 0 ? 4 : 5,
      timeSec: midnight + 100n - BigInt(sign),
      counterValue: EXACT.counterValue + 86_500n * BigInt(TICKS_PER_SEC),
    });

  test('is linear between its ends, and the same from a page before or after', () => {
    const [early, late] = [before(), after()];
    for (const share of [-0.01, 0, 0.25, 0.5, 1, 1.01]) {
      const sec = Math.round((startSec + share * lengthSec) * 4) / 4;
      const taken = Math.min(Math.max(share, 0), 1);
      const interval = at(early, 86_400 + sec);
      expect(Number(interval.earliest - midnight * SEC) / 1e9).toBeCloseTo(sec - sign * taken, 8);
      expect(interval.latest - interval.earliest).toBeLessThanOrEqual(1n);
      expect(at(late, 86_400 + sec)).toEqual(interval);
    }
  });

  test('never jumps or runs backward', () => {
    const clock = before();
    const near = fc.constantFrom(startSec, -1, 0, 1, startSec + lengthSec);
    fc.assert(
      fc.property(near, fc.integer({ min: -2000, max: 2000 }), (sec, ticks) => {
        const counter = EXACT.counterValue + BigInt((86_400 + sec) * TICKS_PER_SEC + ticks);
        const stepNs = clock.timeAt(counter + 2000n).earliest - clock.timeAt(counter).earliest;
        expect(stepNs > 1850n && stepNs < 1870n).toBe(true);
        expect(clock.timeAt(counter + 1n).earliest >= clock.timeAt(counter).earliest).toBe(true);
      }),
    );
  });
});

test('the strict hint means no smear', () => {
  const fields = { ...EXACT, leapIndicator: 1, timeSec: midnightOf('2027-01') - 10n };
  for (const sec of [5, 10.5]) {
    expect(at(clockOn(fields, 'smeared'), sec)).toEqual(at(clockOn(fields), sec));
  }
});

test.each([
  ['no counter', { counterId: 0xff }, 'utc'],
  ["another CPU's counter", { counterId: 1 - THIS_CPU }, 'utc'],
  ['smeared time', { timeType: 3 }, 'smeared'],
  ['monotonic time', { timeType: 2 }, 'utc'],
  ['TAI', { timeType: 1 }, 'monotonic'],
  ['TAI and no offset', { timeType: 1, flags: 0x50 }, 'utc'],
  ['UTC and no offset', { timeType: 0, flags: 0x50 }, 'tai'],
])('a page with %s, %j, cannot give %s', (_, fields, timescale) => {
  expect(thrownBy(() => clockOn(fields, timescale))).toMatchObject({
    code: 'ENOTSUP',
    kind: 'TimeNotAvailable',
  });
});

test('a missing TAI offset is named as the cause', () => {
  expect(() => clockOn({ timeType: 1, flags: 0x50 })).toThrow(/keeps 'tai'.*tai-offset-valid/);
});
