// Servers that are wrong, through real sockets. test/native/measure_*_test.cc has many more.
import { setTimeout as sleep } from 'node:timers/promises';
import { errorOf, SEC, UNKNOWN } from '../../support/clocks';
import {
  checkedNow,
  closedPort,
  newServer,
  ntpClock,
  reportOf,
  serversOf,
  truthfullyBecomes,
} from '../../support/ntp';
import { trueNs } from '../../support/ntp-server';
import { eventually } from '../../support/processes';

const MS = 1_000_000n;
const ntpWarnings = (clock) =>
  clock
    .diagnostics()
    .warnings.map(({ code }) => code)
    .filter((code) => code.startsWith('ntp-'));

test.each([
  [
    "chrony's own clock",
    { referenceId: [127, 127, 1, 1], stratum: 10 },
    /no source but its own clock/,
  ],
  [
    "ntpd's own clock",
    { referenceId: [127, 127, 1, 0], stratum: 11 },
    /no source but its own clock/,
  ],
  ['an orphan', { referenceId: [127, 0, 0, 1], stratum: 5 }, /no source but its own clock/],
  ['an orphan by name', { referenceId: 'LOOP', stratum: 5 }, /no source but its own clock/],
  ['smoothing', { referenceId: [127, 127, 1, 255] }, /smoothing/],
  ['smoothing at stratum 1', { referenceId: [127, 127, 1, 255], stratum: 1 }, /smoothing/],
])('%s is ignored, unless it is trusted', async (_, how, why) => {
  const server = await newServer({ ...how, rootDispersionSec: 0 });
  const [wary, trusting] = [
    ntpClock([server]),
    ntpClock([server], { ntp: { trustOwnClock: true } }),
  ];
  await truthfullyBecomes(trusting, 'synchronized');
  expect(ntpWarnings(trusting)).toEqual(['ntp-own-clock']);
  await eventually(() => expect(reportOf(wary).reason).toMatch(why));
  expect([wary.now(), reportOf(wary).reason]).toEqual([
    UNKNOWN,
    expect.stringMatching(/trustOwnClock/),
  ]);
});

test.each([
  [{ referenceId: [127, 127, 1, 1], stratum: 1 }, ['ntp-own-clock']],
  [{ referenceId: 'LOCL', stratum: 1 }, ['ntp-own-clock']],
  [{ rootDispersionSec: 0 }, ['ntp-no-dispersion']],
  [{ referenceId: 'GPS\0', stratum: 1, rootDispersionSec: 0 }, []],
  [{ referenceId: [127, 0, 0, 1], rootDelaySec: 2 ** -16 }, []],
])('a server like %j is believed, with the warnings %j', async (how, warnings) => {
  const clock = ntpClock([await newServer(how)]);
  await truthfullyBecomes(clock, 'synchronized');
  expect(ntpWarnings(clock)).toEqual(warnings);
});

test('a server that is 8 ms off is true from the reply that owns up', async () => {
  const server = await newServer({ offsetNs: 8n * MS });
  const clock = ntpClock([server]);
  await truthfullyBecomes(clock, 'synchronized', 8n * MS);
  await server.behave({ offsetNs: 8n * MS, rootDispersionSec: 0.015 });
  await eventually(() => expect(serversOf(clock)[0].errorNs).toBeGreaterThan(14e6));
  expect(errorOf(checkedNow(clock))).toBeGreaterThan(14n * MS);
});

test.each([
  [{ leap: 3 }, 'free-running'],
  [{ rootDispersionSec: 16 }, 'free-running'],
  [{ kiss: 'XYZW' }, 'free-running'],
  // A server smooths because its earlier replies were wrong.
  [{ referenceId: [127, 127, 1, 255] }, 'unknown'],
])('a server that begins to reply with %j leaves the clock %s', async (how, status) => {
  const server = await newServer();
  const clock = ntpClock([server]);
  await clock.waitForSync();
  await server.behave(how);
  await eventually(() => expect(serversOf(clock)[0].ignored).toBeGreaterThan(0));
  expect(clock.now().status === 'unknown').toBe(status === 'unknown');
  await truthfullyBecomes(clock, status);
  await server.behave({});
  await truthfullyBecomes(clock, 'synchronized');
});

test('one reply that is far off gives no false reading', async () => {
  const server = await newServer({ next: [{ offsetNs: 20n * SEC }] });
  const clock = ntpClock([server]);
  await truthfullyBecomes(clock, 'synchronized');
  const before = serversOf(clock)[0].contradictions;
  await server.behave({ next: [{ offsetNs: -20n * SEC }] });
  while (serversOf(clock)[0].contradictions === before) await sleep(1, checkedNow(clock));
  await truthfullyBecomes(clock, 'synchronized');
});

test('a server whose clock runs 1% fast gives no bound, and the reason', async () => {
  const clock = ntpClock([await newServer({ slew: { ppm: 10_000, fromNs: trueNs() } })]);
  await eventually(() => expect(reportOf(clock).reason).toMatch(/over 1,000 ppm faster/));
  expect(clock.now()).toEqual(UNKNOWN);
});

test('two silent servers do not outvote the one that answers after a pause', async () => {
  const servers = [await newServer(), await newServer(), await newServer()];
  const clock = ntpClock(servers);
  await eventually(() => expect(serversOf(clock).every(({ agrees }) => agrees)).toBe(true));
  for (const server of servers.slice(1)) await server.behave({ silent: true });
  await servers[0].behave({ offsetNs: 5n * SEC });
  await eventually(() => expect(serversOf(clock)[0].contradictions).toBeGreaterThan(0));
  for (let i = 0; i < 50; i++) await sleep(10, expect(clock.now()).toEqual(UNKNOWN));
  await servers[1].behave({ offsetNs: 5n * SEC });
  await truthfullyBecomes(clock, 'synchronized', 5n * SEC);
});

test('of two servers with one dead, a quorum of one gives a bound', async () => {
  const servers = [await closedPort(), await newServer()];
  const strict = ntpClock(servers);
  await truthfullyBecomes(ntpClock(servers, { ntp: { quorum: 1 } }), 'synchronized');
  await eventually(() => expect(reportOf(strict).reason).toMatch(/1 of 2 .* lower quorum/));
  expect(strict.now()).toEqual(UNKNOWN);
});
