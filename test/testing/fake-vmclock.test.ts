import * as fs from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { VMClockShmReader } from '../../lib';
import { addon } from '../../lib/addon';
import { closing, tempPath } from '../support/cleanup';
import { errorOf, newFake, openClock, SEC, snapshotOf, thrownBy } from '../support/clocks';
import { seqCountOf } from '../support/page';
import { eventually, runScript } from '../support/processes';

test.each([
  [0, 0, false],
  [1000, 1000, false],
  [1000, -1000, false],
  [0, 0, true],
  [1000, -1000, true],
])(
  'a bound of %i ns holds against the system clock at an offset of %i (ClockBound: %s)',
  async (maxErrorNs, offsetNs, clockbound) => {
    const fake = newFake({ maxErrorNs, clockbound });
    const clock = openClock({ path: fake.path, clockboundPath: fake.env.VMCLOCK_CLOCKBOUND_PATH });
    for (let i = 0; i < 300; i++) {
      if (i % 50 === 0) await sleep(20);
      if (i % 5 === 0) fake.setOffsetNs(offsetNs);
      const { counter, widthTicks, realtimeNs } = addon().sampleSystemClock();
      expect(clock.timeAt(counter).earliest).toBeLessThanOrEqual(realtimeNs);
      expect(clock.timeAt(counter + widthTicks).latest).toBeGreaterThanOrEqual(realtimeNs);
    }
  },
);

test('the precise profile publishes TAI with the error asked for, and keeps it fresh', async () => {
  const fake = newFake({ maxErrorNs: 7e6 });
  const first = snapshotOf(fake.path);
  expect(first).toMatchObject({
    taiOffsetSec: -37,
    timeMaxerrorNanosec: 7_000_000n,
    clockStatus: 2,
  });
  const tai = openClock({ path: fake.path, timescale: 'tai' });
  expect(tai.nowMs() - Date.now()).toBeGreaterThan(30_000);
  const reader = closing(new VMClockShmReader(fake.path));
  await eventually(() =>
    expect(reader.snapshot().counterValue).toBeGreaterThan(first.counterValue),
  );

  fake.setStatus('unknown');
  expect(tai.nowMs() - Date.now()).toBeGreaterThan(30_000);
});

test.each([
  ['firecracker', 0x300n, 0, 1n],
  ['QEMU', 0n, 2, undefined],
])("the %s profile is that hypervisor's page", (profile, flags, count, generation) => {
  const fake = newFake({ profile });
  const reader = closing(new VMClockShmReader(fake.path));
  expect([reader.header.counterId, seqCountOf(fake.path)]).toEqual([0xff, count]);
  expect(reader.snapshot()).toMatchObject({ flags, clockStatus: 0, disruptionMarker: 0n });
  fake.restoreSnapshot();
  expect(reader.snapshot()).toMatchObject({
    disruptionMarker: 1n,
    vmGenerationCounter: generation,
  });
  expect(thrownBy(() => fake.setOffsetNs(1)).code).toBe('ENOTSUP');
});

test.each([
  [+1, 4, -38],
  [-1, 5, -36],
] as const)('a leap of %i steps UTC, and not TAI', async (sign, leapIndicator, taiOffsetSec) => {
  const fake = newFake();
  const [utc, tai] = ['utc', 'tai'].map((timescale) => openClock({ path: fake.path, timescale }));
  const aheadSec = () => Math.round((tai.nowMs() - utc.nowMs()) / 1000);
  fake.scheduleLeapSecond({ sign, inMs: 600_000 });
  expect(aheadSec()).toBe(37);

  const midnightNs = fake.scheduleLeapSecond({ sign, inMs: 100 });
  await utc.waitUntilPast(midnightNs + SEC / 10n);
  await eventually(() =>
    expect(snapshotOf(fake.path)).toMatchObject({ leapIndicator, taiOffsetSec }),
  );
  expect(aheadSec()).toBe(37 + sign);
  expect(errorOf(utc.now())).toBeLessThan(SEC / 2n);
});

test.each([+1, -1] as const)(
  'live smeared time runs steadily through a leap of %i',
  async (sign) => {
    const fake = newFake({ maxErrorNs: 0 });
    const clock = openClock({ path: fake.path, timescale: 'smeared' });
    fake.scheduleLeapSecond({ sign, inMs: 100, smearingHint: 1 });
    const read = () => ({ before: performance.now(), ms: clock.nowMs(), after: performance.now() });
    for (let [last, i] = [read(), 0]; i < 60; i++) {
      await sleep(20);
      const next = read();
      expect(next.ms - last.ms).toBeGreaterThan(next.before - last.after - 5);
      expect(next.ms - last.ms).toBeLessThan(next.after - last.before + 5);
      last = next;
    }
  },
);

test('a given path outlives the fake, without a bound, and a restart is no migration', () => {
  const path = tempPath();
  const first = newFake({ path });
  first.restoreSnapshot();
  expect(thrownBy(() => newFake({ path })).code).toBe('EBUSY');
  first.close();
  expect(thrownBy(() => first.migrate()).code).toBe('EBADF');
  expect(snapshotOf(path).clockStatus).toBe(0);
  newFake({ path });
  expect(snapshotOf(path)).toMatchObject({ disruptionMarker: 1n, vmGenerationCounter: 1n });
});

test('env points a process at a host with ClockBound, which recovers when it is told to', async () => {
  const fake = newFake({ clockbound: true });
  const script =
    'const clock = Clock.open({ strict: true }); return [clock.source, clock.now().status]';
  const seen = [await runScript(script, fake.env)];
  fake.migrate();
  seen.push(await runScript(script, fake.env));
  fake.resynchronize();
  seen.push(await runScript(script, fake.env));
  expect(seen).toEqual(
    ['synchronized', 'disrupted', 'synchronized'].map((status) => ['clockbound', status]),
  );
  expect(snapshotOf(fake.path)).toMatchObject({ flags: 0x300n, clockStatus: 0, timeSec: 0n });
});

test("the daemon's generation wraps unseen, and its bound goes with the fake", () => {
  const fake = newFake({ path: tempPath(), clockbound: true });
  const clock = openClock({ path: fake.path, clockboundPath: fake.env.VMCLOCK_CLOCKBOUND_PATH });
  const statuses = new Set();
  for (let i = 0; i < 2 ** 15 + 2; i++) {
    fake.resynchronize();
    statuses.add(clock.now().status);
  }
  fake.close();
  expect([...statuses, clock.now().status]).toEqual(['synchronized', 'unknown']);
});

test('the daemon leaves a file that is no segment alone', () => {
  const path = tempPath();
  fs.writeFileSync(`${path}.clockbound`, 'notes');
  expect(thrownBy(() => newFake({ path, clockbound: true })).code).toBe('EEXIST');
  expect(fs.readFileSync(`${path}.clockbound`, 'utf8')).toBe('notes');
  expect(thrownBy(() => newFake({ path }).resynchronize()).message).toMatch(/clockbound: true/);
});

test('a temporary file goes at close() or at exit', async () => {
  const fake = newFake();
  fake[Symbol.dispose]();
  const paths = [fake.path, await runScript('return new FakeVMClock().path')];
  expect(paths.filter((path) => fs.existsSync(dirname(path)))).toEqual([]);
});

test('refuses wrong arguments by name', () => {
  expect(() => newFake({ profile: 'xen' })).toThrow(/profile/);
  expect(() => newFake({ maxErrorNs: -1 })).toThrow(/maxErrorNs/);
  expect(() => newFake().setStatus('fine' as never)).toThrow(/status/);
  expect(() => newFake().scheduleLeapSecond({ sign: 0 as never })).toThrow(/sign/);
});
