// nextTimestamp({ fresh: true }) in one process. To a client, a pause is a step of the true time.
// test/native/fresh_rounds_test.cc has the protocol's own tests, on simulated time.
import { setTimeout as sleep } from 'node:timers/promises';
import { defer } from '../support/cleanup';
import { injectKernel, newDaemon, newFake, openClock, SEC } from '../support/clocks';
import { newServer, ntpClock } from '../support/ntp';
import { trueNs } from '../support/ntp-server';
import { runOnPtpHost } from '../support/phc';
import { runScript } from '../support/processes';

const FRESH = { fresh: true };
const SELDOM = { ntp: { pollMs: 60_000 } };

async function boundedClock(how = {}) {
  const server = await newServer(how);
  const clock = ntpClock([server], SELDOM);
  await clock.waitForSync();
  return { server, clock };
}

test('it is not before its call after a pause, and rises with the plain ones', async () => {
  const { server, clock } = await boundedClock();
  for (const offsetNs of [0n, 100n * SEC, 101n * SEC]) {
    await server.behave({ offsetNs });
    const [plain, calledNs] = [await clock.nextTimestamp(), trueNs() + offsetNs];
    const stamps = await Promise.all([1, 2, 3].map(() => clock.nextTimestamp(FRESH)));
    expect(stamps[0]).toBeGreaterThanOrEqual(calledNs);
    const all = [plain, ...stamps, await clock.nextTimestamp()];
    expect(all.filter((stamp, i) => stamp <= all[i - 1])).toEqual([]);
    await clock.waitUntilPast(stamps[2]);
  }
  expect(clock.diagnostics().fresh.available).toBe(true);
});

test('callers share an exchange, and the first waits for the first bound', async () => {
  const server = await newServer();
  const clock = ntpClock([server], SELDOM);
  const calledNs = trueNs();
  const stamps = await Promise.all(Array.from({ length: 5000 }, () => clock.nextTimestamp(FRESH)));
  expect(stamps[0]).toBeGreaterThanOrEqual(calledNs);
  expect((await server.requests()).length).toBeLessThan(1000);
});

test('it works with the other options, also for a stamp from beyond the pause', async () => {
  const { server, clock } = await boundedClock();
  await server.behave({ offsetNs: 3600n * SEC });
  const after = trueNs() + 3600n * SEC + SEC / 20n;
  const stamp = await clock.nextTimestamp({ ...FRESH, after, resolutionNs: 1000, maxErrorNs: 1e9 });
  expect([stamp > after, stamp % 1000n]).toEqual([true, 0n]);
  await expect(
    clock.nextTimestamp({ ...FRESH, maxErrorNs: 0, timeoutMs: 50 }),
  ).rejects.toMatchObject({ code: 'ETIMEDOUT' });
  await expect(clock.nextTimestamp({ fresh: 'yes' } as never)).rejects.toThrow(/fresh must be/);
});

test('a measurement under a wide bound does not carry it past maxErrorNs', async () => {
  const server = await newServer({ rootDispersionSec: 5 });
  const clock = ntpClock([server]);
  await clock.waitForSync();
  const stamp = clock.nextTimestamp({ ...FRESH, maxErrorNs: 1e9 });
  await sleep(50);
  await server.behave({});
  expect(await stamp).toBeLessThan(trueNs() + 2n * SEC);
});

test('a server on this host brings a warning, since it may be paused too', async () => {
  const { fresh, warnings } = (await boundedClock()).clock.diagnostics();
  expect(warnings).toContainEqual({ code: 'fresh-own-host', message: fresh.reason });
  expect(fresh.reason).toMatch(/inside this VM.*Name the servers that it follows/);
});

test('with a silent server it times out, aborts or is closed, and never gives a plain stamp', async () => {
  const { server, clock } = await boundedClock();
  await server.behave({ silent: true });
  const controller = new AbortController();
  const [timed, aborted, closed] = [{ timeoutMs: 30 }, { signal: controller.signal }, {}].map(
    (limit) => clock.nextTimestamp({ ...FRESH, ...limit }).catch((error) => error),
  );
  expect((await timed).message).toMatch(/^ETIMEDOUT: after 30 ms, no fresh measurement has come/);
  controller.abort('enough');
  expect(await aborted).toBe('enough');
  clock.close();
  expect((await closed).code).toBe('EBADF');
});

test('on a page with time it waits only for a bound', async () => {
  const clock = openClock({ path: newFake().path });
  const before = clock.timestamp();
  const stamp = clock.nextTimestamp({ ...FRESH, timeoutMs: 0 });
  const after = clock.timestamp();
  expect([before < (await stamp), (await stamp) < after]).toEqual([true, true]);
  expect(clock.diagnostics().fresh.available).toBe(true);
});

describe('it is refused, with the cause and the fix,', () => {
  async function expectRefusal(clock, words) {
    await expect(clock.nextTimestamp(FRESH)).rejects.toMatchObject({
      code: 'ENOTSUP',
      message: expect.stringMatching(words),
    });
    const reason = expect.stringMatching(words);
    expect(clock.diagnostics().fresh).toEqual({ available: false, reason });
  }

  test('on the system clock', async () => {
    injectKernel();
    await expectRefusal(openClock({ source: 'system' }), /stands still.*VMCLOCK_NTP/);
  });

  test('on a host with no source, without a wait for one', async () => {
    const { path } = newFake({ profile: 'qemu' });
    const spy = jest.spyOn(jest.requireActual('node:fs'), 'existsSync').mockReturnValue(false);
    defer(() => spy.mockRestore());
    injectKernel({ maxerrorUs: 16_000_000 });
    await expectRefusal(openClock({ path }), /VMCLOCK_NTP/);
  });

  test.each([2, 3])("on version %i of AWS's daemon", async (layout) => {
    const clock = openClock({ source: 'clockbound', clockboundPath: newDaemon(layout).path });
    await expectRefusal(clock, /AWS's or an older.*Run the `vmclock serve`/);
  });

  test.each(['hyperv', 'card'])('on a PTP clock like %s', async (kind) => {
    const [code, fresh] = await runOnPtpHost(`
      const clock = open(plugIn('${kind}', { offsetNs: 0 }), { maxErrorNs: 1e6, taiOffsetSec: 0 });
      const { code } = await clock.nextTimestamp({ fresh: true }).catch((error) => error);
      return [code, clock.diagnostics().fresh];`);
    expect([code, fresh.available]).toEqual(['ENOTSUP', false]);
    expect(fresh.reason).toMatch(/Hyper-V's.*VMCLOCK_PHC/);
  });
});

test.each(['ena', 'kvm'])(
  'the %s clock gives one after a pause, within its limit',
  async (kind) => {
    const { early, refused, mostInASecond } = await runOnPtpHost(`
    const device = plugIn('${kind}');
    const clock = open(device, { maxErrorNs: 1e6, pollMs: 60_000 });
    await untilStatus(clock, 'synchronized');
    device.set({ offsetNs: (truthAheadNs = 10_000_000_000n) });
    let early = 0;
    for (let i = 0; i < 20; i++) early += truthNs() > (await clock.nextTimestamp({ fresh: true }));
    return { early, refused: device.get('refused'), mostInASecond: device.get('mostInASecond') };`);
    expect([early, refused]).toEqual([0, 0]);
    if (kind === 'ena') expect(mostInASecond).toBeLessThanOrEqual(62);
  },
);

test('a wait keeps the process alive, and a clock that is left open can be collected', async () => {
  const { name } = await newServer({ outboundMs: 20 });
  const collected = await runScript(`
    let clock = Clock.open({ source: 'ntp', ntp: { servers: ['${name}'], maxDriftPpm: 1000 } });
    await clock.nextTimestamp({ fresh: true });
    const reference = new WeakRef(clock);
    clock = undefined;
    const threads = () => require('node:fs').readdirSync('/proc/self/task').length;
    const before = threads();
    while (reference.deref() || threads() > before - 2) (await sleep(5), gc());
    return true;`);
  expect(collected).toBe(true);
});
