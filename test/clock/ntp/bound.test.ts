import { setTimeout as sleep } from 'node:timers/promises';
import { readCounter } from '../../../lib';
import {
  errorOf,
  injectKernel,
  newDaemon,
  newFake,
  SEC,
  UNBOUNDED,
  UNKNOWN,
} from '../../support/clocks';
import {
  checkedNow,
  newServer,
  ntpClock,
  reportOf,
  serversOf,
  truthfullyBecomes,
} from '../../support/ntp';
import { trueNs } from '../../support/ntp-server';
import { eventually } from '../../support/processes';

test.each([
  ['no delay', {}],
  ['all the delay on the way out', { inboundMs: 15 }],
  ['all of it on the way back', { outboundMs: 15 }],
])("holds the server's time, with %s", async (_, how) => {
  const clock = ntpClock([await newServer(how)]);
  await truthfullyBecomes(clock, 'synchronized');
  for (let i = 0; i < 200; i++) await sleep(1, checkedNow(clock));
  await eventually(() => expect(errorOf(checkedNow(clock))).toBeLessThan(SEC / 20n));
});

test('turns an earlier counter reading into its time', async () => {
  const clock = ntpClock([await newServer()]);
  await clock.waitForSync();
  const [beforeNs, counter, afterNs] = [trueNs(), readCounter(), trueNs()];
  await sleep(300);
  const { earliest, latest } = await eventually(() => {
    const then = clock.timeAt(counter);
    expect(errorOf(then)).toBeLessThan(SEC / 2n);
    return then;
  });
  expect([earliest <= afterNs, latest >= beforeNs]).toEqual([true, true]);
});

test("includes the server's root delay, dispersion and precision", async () => {
  const clock = ntpClock([
    await newServer({ rootDelaySec: 0.5, rootDispersionSec: 0.125, precision: -4 }),
  ]);
  const now = await clock.waitForSync({ maxErrorNs: 0.6e9 });
  expect(serversOf(clock)[0].errorNs).toBe(437_500_000);
  expect(errorOf(now)).toBeGreaterThan(437_500_000n);
});

test('2036 is no event', async () => {
  const offsetNs = 2_085_978_496n * SEC - SEC / 2n - trueNs();
  const clock = ntpClock([await newServer({ offsetNs })]);
  await clock.waitUntilPast(2_085_978_496n * SEC + SEC / 2n);
  await truthfullyBecomes(clock, 'synchronized', offsetNs);
  expect(serversOf(clock)[0].contradictions).toBe(0);
});

test('an announced leap second is inside the interval before the server has shown it', async () => {
  const midnightNs = 1_798_761_600n * SEC;
  const server = await newServer();
  const offsetNs = midnightNs - 4n * SEC - trueNs();
  await server.behave({ offsetNs, leap: 1 });
  const clock = ntpClock([server]);
  await clock.waitForSync();
  expect(clock.diagnostics().tracking.leap).toBe('insert');
  await server.behave({ silent: true });
  await eventually(() => expect(trueNs() + offsetNs).toBeGreaterThan(midnightNs));
  await truthfullyBecomes(clock, 'free-running', offsetNs - SEC);

  await server.behave({ offsetNs: offsetNs - SEC });
  await eventually(() => expect(errorOf(clock.now())).toBeLessThan(SEC / 10n));
  checkedNow(clock, offsetNs - SEC);
});

test('is disrupted at the next read after a migration, and recovers by itself', async () => {
  const [server, fake] = [await newServer(), newFake({ profile: 'firecracker' })];
  const clock = ntpClock([server], { fake });
  await clock.waitForSync();
  await server.behave({ silent: true });
  fake.migrate();
  for (const later of [clock, clock, ntpClock([server], { fake })]) {
    expect(later.now()).toEqual({ ...UNBOUNDED, status: 'disrupted' });
  }
  await server.behave({ offsetNs: 5n * SEC });
  await truthfullyBecomes(clock, 'synchronized', 5n * SEC);
  expect(serversOf(clock)[0].contradictions).toBe(0);
});

test('measures again at once, and needs no reader to make it', async () => {
  const [server, fake] = [await newServer(), newFake({ profile: 'qemu' })];
  const clock = ntpClock([server], { fake, ntp: { pollMs: 3_600_000 } });
  await clock.waitForSync();
  await server.behave({ offsetNs: SEC });
  fake.migrate();
  await truthfullyBecomes(clock, 'synchronized', SEC);

  fake.migrate();
  await sleep(3000);
  expect(clock.now().status).toBe('synchronized');
});

test('does not use an exchange that straddled a migration', async () => {
  const [server, fake] = [await newServer({ outboundMs: 1000 }), newFake({ profile: 'qemu' })];
  const clock = ntpClock([server], { fake, ntp: { pollMs: 2000 } });
  while ((await server.requests()).length === 0) await sleep(5);
  // So that no request after the migration is answered with the time from before it.
  await server.behave({ silent: true });
  fake.migrate();
  await server.behave({ offsetNs: 100n * SEC });
  await sleep(1200);
  await truthfullyBecomes(clock, 'synchronized', 100n * SEC);
  expect(serversOf(clock)[0].contradictions).toBe(0);
});

test('has no bound while the page is stalled', async () => {
  const fake = newFake({ profile: 'qemu' });
  const clock = ntpClock([await newServer()], { fake });
  await clock.waitForSync();
  fake.stallUpdate();
  expect(clock.now()).toEqual(UNKNOWN);
  fake.resumeUpdates();
  await truthfullyBecomes(clock, 'synchronized');
});

test.each([60, -60])('a step of %i s drops the history, and is counted', async (stepSec) => {
  const offsetNs = BigInt(stepSec) * SEC;
  const server = await newServer();
  const clock = ntpClock([server]);
  await clock.waitForSync();
  await server.behave({ offsetNs });
  await eventually(() => expect(serversOf(clock)[0].contradictions).toBe(1));
  await truthfullyBecomes(clock, 'synchronized', offsetNs);
});

test('runs free without its server, with a growing bound, until the server returns', async () => {
  // An address of its own, so that no other test takes the port while the server is away.
  const host = '127.0.0.3';
  const server = await newServer({}, host);
  const clock = ntpClock([server]);
  await clock.waitForSync();
  await server.close();
  const first = await truthfullyBecomes(clock, 'free-running');
  await sleep(50);
  expect(errorOf(checkedNow(clock))).toBeGreaterThan(errorOf(first));
  await eventually(() => expect(serversOf(clock)[0].reachable).toBe(false));
  await newServer({}, host, server.port);
  await truthfullyBecomes(clock, 'synchronized');
});

describe('with several servers', () => {
  const LIAR = { offsetNs: 30n * SEC };
  const start = (...hows) => Promise.all(hows.map((how) => newServer(how)));

  test('one liar among three changes nothing', async () => {
    const clock = ntpClock(await start(LIAR, {}, {}));
    await truthfullyBecomes(clock, 'synchronized');
    await eventually(() => expect(errorOf(checkedNow(clock))).toBeLessThan(SEC / 20n));
    await eventually(() =>
      expect(serversOf(clock).map(({ agrees }) => agrees)).toEqual([false, true, true]),
    );
  });

  test.each([
    ['two that disagree', [{}, LIAR], /do not agree/],
    ['one that answers of two', [{}, { silent: true }], /1 of 2 give the time/],
    ['two against two', [{}, {}, LIAR, LIAR], /do not agree/],
  ])('%s give no bound', async (_, hows, reason) => {
    const clock = ntpClock(await start(...hows));
    await expect(clock.waitForSync({ timeoutMs: 700 })).rejects.toThrow(/status unknown/);
    await eventually(() => expect(reportOf(clock).reason).toMatch(reason));
  });
});

describe('under auto', () => {
  test('outranks the system clock before its first reply', async () => {
    injectKernel();
    const clock = ntpClock([await newServer({ silent: true })], { strict: true });
    expect([clock.source, clock.now()]).toEqual(['ntp', UNKNOWN]);
    expect(ntpClock([await newServer({ silent: true })]).source).toBe('ntp');
  });

  test('sends nothing while a better source has a bound', async () => {
    const server = await newServer();
    const clocks = [
      ntpClock([server], { fake: newFake() }),
      ntpClock([server], { clockboundPath: newDaemon(3).path }),
    ];
    await sleep(200);
    expect(clocks.map(({ source }) => source)).toEqual(['vmclock', 'clockbound']);
    expect([await server.requests(), reportOf(clocks[0]).status]).toEqual([[], undefined]);
  });
});
