import * as fs from 'node:fs';
import * as fc from 'fast-check';
import { readCounter } from '../../lib';
import { tempPath } from '../support/cleanup';
import {
  errorOf,
  expectTruth,
  newDaemon,
  newFake,
  openClock,
  pageFile,
  SEC,
  thrownBy,
  UNKNOWN,
} from '../support/clocks';
import { eventually } from '../support/processes';

const clockOn = (clockboundPath, path = pageFile({ counterId: 0xff })) =>
  openClock({ source: 'clockbound', clockboundPath, path });

describe.each([2, 3])('version %i', (layout) => {
  /** Fields that make the data `sec` old and leave its time true. */
  function aged({ time }, sec) {
    const asOfNs = time.asOfNs - sec * SEC;
    if (layout === 2) return { asOfNs };
    const ticks = (sec << BigInt(64 + time.shift)) / time.period;
    return { asOfNs, counter: BigInt.asUintN(64, time.counter - ticks) };
  }

  test('grows its bound with age, runs free, and then expires', () => {
    const daemon = newDaemon(layout);
    const clock = clockOn(daemon.path);
    const limitSec = layout === 2 ? 5n : 60n;
    daemon.publish(aged(daemon, limitSec / 5n));
    expect(clock.now().status).toBe('synchronized');

    const old = aged(daemon, limitSec + 1n);
    daemon.publish(old);
    const now = expectTruth(clock);
    expect(now.status).toBe('free-running');
    expect(errorOf(now)).toBeGreaterThanOrEqual(100_000n + (limitSec + 1n) * 1_000_000n);

    daemon.publish({ ...old, voidAfterNs: old.asOfNs + limitSec * SEC });
    expect(clock.now()).toEqual(UNKNOWN);
  });

  test('the bound keeps up with its age from one quick read to the next', () => {
    const daemon = newDaemon(layout);
    const clock = clockOn(daemon.publish({ driftPpb: 500_000_000, boundNs: 0n }));
    const startNs = process.hrtime.bigint();
    for (let ageNs = 0n; ageNs < SEC / 4n; ageNs = process.hrtime.bigint() - startNs) {
      // A version 3 segment's own idea of the age is as rough as the fake that it is taken from.
      expect(errorOf(clock.now())).toBeGreaterThanOrEqual((ageNs * 49n) / 100n);
    }
  });

  test('a stalled daemon expires with no change to its file', async () => {
    const daemon = newDaemon(layout);
    daemon.publish({ voidAfterNs: daemon.time.asOfNs + SEC / 4n });
    const clock = clockOn(daemon.path);
    await eventually(() => expect(clock.now()).toEqual(UNKNOWN));
  });

  test('data from the future is unknown', () => {
    const daemon = newDaemon(layout);
    const clock = clockOn(daemon.publish(aged(daemon, -600n)));
    expect([clock.now(), clock.timeAt(readCounter())]).toEqual([UNKNOWN, UNKNOWN]);
  });

  test('so is data from a little way ahead, until its time comes', async () => {
    const daemon = newDaemon(layout);
    const clock = clockOn(daemon.path);
    const [asOfNs, counter] = [process.hrtime.bigint(), readCounter()];
    const ticks = layout === 3 ? (1n << BigInt(63 + daemon.time.shift)) / daemon.time.period : 0n;
    daemon.publish(layout === 2 ? { asOfNs: asOfNs + SEC / 2n } : { counter: counter + ticks });
    const { status } = clock.now();
    // Unless this process was held up for that long.
    if (process.hrtime.bigint() - asOfNs < SEC / 4n) expect(status).toBe('unknown');
    await eventually(() => expect(clock.now().status).toBe('synchronized'));
  });

  test.each([
    ['wipes it', (daemon) => daemon.publish({ version: 0, generation: 0 })],
    ['has not written yet', (daemon) => daemon.publish({ generation: 0 })],
    ['truncates it', (daemon) => fs.truncateSync(daemon.path)],
    ['dies in an update', (daemon) => daemon.publish({ generation: 3 })],
    ['writes nonsense', (daemon) => daemon.publish({ boundNs: -1n })],
  ])('recovers after the daemon %s', (_, damage) => {
    const daemon = newDaemon(layout);
    const clock = clockOn(daemon.path);
    damage(daemon);
    expect(clock.now()).toEqual(UNKNOWN);
    expect(clock.diagnostics().sources[0].error.message).toContain('ClockBound daemon');
    daemon.publish();
    expect(expectTruth(clock).status).toBe('synchronized');
  });

  test('follows a recreated file', async () => {
    const daemon = newDaemon(layout);
    const clock = clockOn(daemon.path);
    fs.rmSync(daemon.path);
    expectTruth(clock);
    daemon.publish({ status: 3 });
    await eventually(() => expect(clock.now().status).toBe('disrupted'));
  });

  test('ignores the marker only if the daemon does not track it', () => {
    const [daemon, fake] = [newDaemon(layout), newFake({ profile: 'qemu' })];
    const clock = clockOn(daemon.publish({ disruptionSupport: 0, marker: 5n }), fake.path);
    expect(clock.now().status).toBe('synchronized');
    daemon.publish({ marker: 5n, status: 0 });
    clock.acknowledgeDisruption();
    expect(clock.now().status).toBe('disrupted');
  });

  test.each([
    [{ magic: 0x4e5a4d41 }, 'SegmentMalformed'],
    [{ size: 79 }, 'SegmentMalformed'],
    [{ driftPpb: 1e9 }, 'SegmentMalformed'],
    [{ generation: 0 }, 'SegmentNotInitialized'],
    [{ version: 1 }, 'SegmentVersionNotSupported'],
    [{ version: 0x0404 }, 'SegmentVersionNotSupported'],
  ])('refuses to open %j', (fields, kind) => {
    expect(thrownBy(() => clockOn(newDaemon(layout).publish(fields))).kind).toBe(kind);
  });
});

test('reads a later layout that is compatible with version 3', () => {
  expectTruth(clockOn(newDaemon(3).publish({ version: 0x0305 })));
});

test('a missing segment says to start the daemon', () => {
  expect(() => clockOn(tempPath())).toThrow(/ENOENT.*Start the ClockBound daemon/);
});

test.each([
  ['a ratio', 1e-5],
  ['seconds for each tick, as ClockBound wrote it before 3.0.0-beta.1', 1e-5 * 2 ** -31],
])('a period error of 10 ppm is read as %s', (_, value) => {
  const daemon = newDaemon(3);
  const counter = readCounter();
  const periodError = { periodError: BigInt(Math.round(value * 2 ** 74)), periodErrorShift: 10 };
  daemon.publish({
    counter,
    period: 2n ** 63n,
    shift: 30,
    boundNs: 0n,
    driftPpb: 0,
    ...periodError,
  });
  const { earliest, latest } = clockOn(daemon.path).timeAt(counter + 100n * 2n ** 31n);
  expect(Number(latest - earliest) / 2e6).toBeCloseTo(1, 4);
});

test('version 3 agrees with a BigInt model', () => {
  const daemon = newDaemon(3);
  const clock = clockOn(daemon.path);
  const word = fc.bigInt(0n, 2n ** 64n - 1n);
  const segments = fc.record({
    period: word,
    shift: fc.integer({ min: 20, max: 255 }),
    periodError: word,
    periodErrorShift: fc.oneof(fc.nat(30), fc.nat(255)),
    driftPpb: fc.nat(999_999_999),
    boundNs: fc.bigInt(0n, SEC),
  });
  const property = (fields, ticks) => {
    const [counter, asOfNs] = [readCounter(), daemon.time.asOfNs];
    daemon.publish({ ...fields, counter, voidAfterNs: 2n ** 63n });
    const { earliest, latest } = clock.timeAt(counter + ticks);

    // In fractions of 1 / unit nanoseconds.
    const ratioUnit = 1n << BigInt(64 + fields.periodErrorShift);
    const unit = (ratioUnit * SEC) << BigInt(64 + fields.shift);
    const elapsed = fields.period * ticks * SEC;
    const time = asOfNs * unit + elapsed * ratioUnit * SEC;
    const isSeconds = fields.periodError * 10n ** 11n < ratioUnit;
    const fromPeriodError = isSeconds
      ? (fields.periodError * ticks * SEC * unit) / ratioUnit
      : elapsed * fields.periodError * SEC;
    const error =
      fields.boundNs * unit + elapsed * BigInt(fields.driftPpb) * ratioUnit + fromPeriodError;
    expect([0n, 1n]).toContain((time - error) / unit - earliest);
    expect([0n, 1n]).toContain(latest - (time + error + unit - 1n) / unit);
  };
  fc.assert(fc.property(segments, fc.bigInt(0n, 2n ** 45n), property), { numRuns: 500 });
});
