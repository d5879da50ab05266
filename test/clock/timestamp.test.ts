import { newFake, openClock, pageFile, thrownBy } from '../support/clocks';

/** A page on which time stands still. */
const stoppedAt = (timeSec, timeMaxerrorNanosec) =>
  pageFile({ flags: 0x50, clockStatus: 2, timeSec, timeMaxerrorNanosec });

test('a timestamp is `latest`, or one more than the last', () => {
  const clock = openClock({ path: stoppedAt(5, 1000) });
  expect([clock.timestamp(), clock.timestamp()]).toEqual([5_000_001_000n, 5_000_001_001n]);
});

test('the ends of the interval are neither past nor future, and a nanosecond beyond them is', () => {
  const clock = openClock({ path: stoppedAt(5, 1000) });
  const { earliest, latest } = clock.now();
  expect([earliest - 1n, earliest].map((ns) => clock.isPast(ns))).toEqual([true, false]);
  expect([latest + 1n, latest].map((ns) => clock.isFuture(ns))).toEqual([true, false]);
});

test('timestamps keep rising when the bound tightens', () => {
  const fake = newFake({ maxErrorNs: 1e12 });
  const clock = openClock({ path: fake.path });
  const { latest } = clock.now();
  const first = clock.timestamp();
  fake.setMaxErrorNs(1000);
  expect(first).toBeGreaterThanOrEqual(latest);
  expect(clock.now().latest).toBeLessThan(first);
  expect(clock.timestamp()).toBe(first + 1n);
});

test('with no bound there is none, and the later ones are unharmed', () => {
  const fake = newFake();
  const clock = openClock({ path: fake.path });
  fake.setStatus('unknown');
  expect(thrownBy(() => clock.timestamp())).toMatchObject({ kind: 'NoBound', code: 'EAGAIN' });
  fake.setStatus('free-running');
  expect(clock.timestamp()).toBeLessThanOrEqual(clock.now().latest + 1_000_000n);
});

test('timestamps do not wrap at the end of the range', () => {
  const clock = openClock({ path: stoppedAt(9_223_372_036, 854_775_807) });
  expect(clock.timestamp()).toBe(2n ** 63n - 1n);
  expect(thrownBy(() => clock.timestamp()).code).toBe('EAGAIN');
});
