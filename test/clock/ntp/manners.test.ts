// What a server sees of us. test/native/pace_test.cc plays the long runs.
import { setTimeout as sleep } from 'node:timers/promises';
import { newFake } from '../../support/clocks';
import { newServer, ntpClock, serversOf, truthfullyBecomes } from '../../support/ntp';
import { eventually } from '../../support/processes';

async function untilRequests(server, count) {
  let requests;
  while ((requests = await server.requests()).length < count) await sleep(10);
  return requests;
}

const problemOf = (clock) => serversOf(clock)[0].problem;

test('a poll is two packets', async () => {
  const server = await newServer();
  const startMs = performance.now();
  ntpClock([server]);
  const requests = await untilRequests(server, 40);
  const earlyPolls = 4;
  expect(requests.length).toBeLessThanOrEqual(
    2 * (earlyPolls + (performance.now() - startMs) / 100),
  );
});

test('a server that gives no time gets one packet a poll, and a silent one ever fewer', async () => {
  const [silent, unsynchronized] = [
    await newServer({ silent: true }),
    await newServer({ leap: 3 }),
  ];
  const startMs = performance.now();
  ntpClock([silent, unsynchronized], { ntp: { pollMs: 200 } });
  await untilRequests(silent, 5);
  const elapsedMs = performance.now() - startMs;
  expect(elapsedMs).toBeGreaterThan(0.75 * (200 + 400 + 800 + 1600));
  expect((await unsynchronized.requests()).length).toBeLessThan(
    3 + (performance.now() - startMs) / 150,
  );
});

test('a RATE kiss slows the polls, but a migration gets a prompt pair', async () => {
  const [server, fake] = [
    await newServer({ next: [{ kiss: 'RATE' }] }),
    newFake({ profile: 'qemu' }),
  ];
  const clock = ntpClock([server], { fake, ntp: { pollMs: 3_600_000 } });
  await eventually(() => expect(problemOf(clock)).toContain('RATE'));
  await sleep(300);
  expect(await server.requests()).toHaveLength(1);
  fake.migrate();
  await truthfullyBecomes(clock, 'synchronized');
  await sleep(300);
  expect(await server.requests()).toHaveLength(3);
});

test.each(['DENY', 'RSTR'])('%s is obeyed, even after a migration', async (kiss) => {
  const [server, fake] = [await newServer({ kiss }), newFake({ profile: 'qemu' })];
  const clock = ntpClock([server], { fake });
  await eventually(() => expect(problemOf(clock)).toContain(kiss));
  fake.migrate();
  clock.now();
  await sleep(1200);
  expect(await server.requests()).toHaveLength(1);
});

test('replies that take 2 s give a bound whatever pollMs is, and are called late', async () => {
  const slow = { inboundMs: 900, outboundMs: 1100 };
  await Promise.all(
    [10, 3_600_000].map(async (pollMs) => {
      const clock = ntpClock([await newServer(slow)], { ntp: { pollMs } });
      await clock.waitForSync();
      await truthfullyBecomes(clock, clock.now().status);
      expect(problemOf(clock)).toMatch(/take over a second/);
    }),
  );
});

test('a server that drops some requests is told from one that has stopped', async () => {
  const [dropping, stopping] = [await newServer({ answersOneIn: 2 }), await newServer()];
  const clocks = [ntpClock([dropping]), ntpClock([stopping])];
  await Promise.all(clocks.map((clock) => clock.waitForSync()));
  await stopping.behave({ silent: true });
  await eventually(() => expect(problemOf(clocks[0])).toMatch(/drops others, as a rate limit/));
  await eventually(() => expect(problemOf(clocks[1])).toMatch(/has stopped answering/));
});
