// One suite for every source.
import * as fs from 'node:fs';
import { runInNewContext } from 'node:vm';
import { readCounter } from '../../lib';
import {
  expectTruth,
  injectKernel,
  newDaemon,
  newFake,
  openClock,
  thrownBy,
  UNBOUNDED,
  UNKNOWN,
} from '../support/clocks';
import { eventually } from '../support/processes';

function clockbound(layout) {
  const [fake, daemon] = [newFake({ profile: 'firecracker' }), newDaemon(layout)];
  const codes = { unknown: 0, synchronized: 1, 'free-running': 2 };
  return {
    fake,
    clock: openClock({ source: 'clockbound', path: fake.path, clockboundPath: daemon.path }),
    setStatus: (status) => daemon.publish({ status: codes[status] }),
    recover: () => daemon.publish({ marker: 1n }),
  };
}

const RIGS = {
  vmclock() {
    const fake = newFake();
    const clock = openClock({ source: 'vmclock', path: fake.path });
    return { fake, clock, setStatus: (status) => fake.setStatus(status), recover: undefined };
  },
  'clockbound v3': () => clockbound(3),
  'clockbound v2': () => clockbound(2),
  system() {
    const fake = newFake({ profile: 'qemu' });
    const readings = { unknown: { maxerrorUs: 16e6 }, 'free-running': { status: 0x40 } };
    injectKernel();
    const clock = openClock({ source: 'system', path: fake.path });
    const setStatus = (status) => injectKernel(readings[status]);
    return { fake, clock, setStatus, recover: () => clock.acknowledgeDisruption() };
  },
};

describe.each(Object.entries(RIGS))('%s', (name, setUp) => {
  const becomes = (clock, status) => eventually(() => expect(clock.now().status).toBe(status));

  test('holds the true time, on the first read and on the quick ones after it', () => {
    const { clock } = setUp();
    expect(clock.source).toBe(name.split(' ')[0]);
    for (let i = 0; i < 500; i++) expect(expectTruth(clock).status).toBe('synchronized');
  });

  test('gives the same time in every form', () => {
    const { clock } = setUp();
    const out = new BigInt64Array(4);
    const { earliest } = clock.now();
    expect(clock.nowInto(out)).toBe('synchronized');
    const estimates = [out[1], clock.nowNs(), BigInt(Math.round(clock.nowMs() * 1e6))];
    const { latest } = clock.now();
    expect(out[0] < out[1] && out[1] < out[2] && out[3] === 0n).toBe(true);
    expect(estimates.filter((ns) => ns < earliest || ns > latest)).toEqual([]);
    expect(clock.nowInto(runInNewContext('new BigInt64Array(3)'))).toBe('synchronized');
  });

  test('tells the past from the future, and neither without a bound', async () => {
    const { clock, setStatus } = setUp();
    const [past, future] = [0n, 2n ** 62n];
    const answers = () => [past, future].flatMap((ns) => [clock.isPast(ns), clock.isFuture(ns)]);
    expect(answers()).toEqual([true, false, false, true]);
    expect(clock.isFuture(clock.nowNs())).toBe(false);
    setStatus('unknown');
    await becomes(clock, 'unknown');
    expect(answers()).toEqual([false, false, false, false]);
  });

  test('follows its status, and keeps an estimate without a bound', async () => {
    const { clock, setStatus } = setUp();
    setStatus('free-running');
    await becomes(clock, 'free-running');
    expectTruth(clock);
    setStatus('unknown');
    await becomes(clock, 'unknown');
    expect([clock.now(), clock.now(), clock.timeAt(readCounter())]).toEqual([
      UNKNOWN,
      UNKNOWN,
      UNKNOWN,
    ]);
    expect(Math.abs(clock.nowMs() - Date.now())).toBeLessThan(60_000);
    setStatus('synchronized');
    await becomes(clock, 'synchronized');
  });

  test('knows of a migration on the very next read, and recovers', () => {
    const { clock, fake, recover } = setUp();
    clock.now();
    fake.migrate();
    if (recover) {
      for (let i = 0; i < 3; i++)
        expect(clock.now()).toEqual({ ...UNBOUNDED, status: 'disrupted' });
      expect(clock.timeAt(readCounter()).status).toBe('disrupted');
      recover();
    }
    expect(expectTruth(clock).status).toBe('synchronized');
    expect(clock.diagnostics().page.disruptionMarker).toBe(1n);
  });

  test('has no bound while the page is stalled or truncated', () => {
    const { clock, fake } = setUp();
    fake.stallUpdate();
    expect(clock.now()).toEqual(UNKNOWN);
    expect(clock.diagnostics()).toMatchObject({
      seesMigrations: false,
      pageError: { code: 'ETIMEDOUT' },
    });
    expect(clock.diagnostics().sources[0].reason).toMatch(/never finished/);
    fake.resumeUpdates();
    expect(clock.now().status).toBe('synchronized');

    const bytes = fs.readFileSync(fake.path);
    for (const length of [0, 6]) {
      fs.truncateSync(fake.path, length);
      expect(clock.now()).toEqual(UNKNOWN);
      fs.writeFileSync(fake.path, bytes);
      expect(clock.now().status).toBe('synchronized');
    }
  });

  test('commit-waits', async () => {
    const { clock } = setUp();
    const { latest } = await clock.waitForSync();
    await clock.waitUntilPast(latest);
    expect(BigInt(Date.now() + 1) * 1_000_000n).toBeGreaterThan(latest);
  });

  test('refuses wrong arguments, and any use after close()', () => {
    const { clock } = setUp();
    expect(() => clock.nowInto(new BigUint64Array(3) as never)).toThrow(
      /out must be a BigInt64Array/,
    );
    expect(() => clock.nowInto(new BigInt64Array(2))).toThrow(RangeError);
    expect(() => clock.isPast(Date.now() as never)).toThrow(/ns must be a bigint/);
    expect(() => clock.timeAt(-1n)).toThrow(/counter/);
    clock.close();
    clock[Symbol.dispose]();
    for (const method of ['now', 'nowNs', 'nowMs', 'timeAt', 'isPast', 'diagnostics']) {
      expect(thrownBy(() => clock[method](0n)).code).toBe('EBADF');
    }
  });
});
