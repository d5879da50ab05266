// What a server sees of us. test/native/poll_scheduler_test.cc has the long runs, on simulated time.
import { setTimeout as sleep } from 'node:timers/promises';
import { newFake } from '../../support/clocks';
import { newServer, ntpClock, serversOf, truthfullyBecomes } from '../../support/ntp';
import { eventually, startScript } from '../../support/processes';

async function untilRequests(server, count) {
  let requests;
  while ((requests = await server.requests()).length < count) await sleep(10);
  return requests;
}

const problemOf = (clock) => serversOf(clock)[0].problem;

/** A request is given up after 400 ms, so a server that is held up for that long gets another. */
const retriesSince = (startMs) => Math.floor((performance.now() - startMs) / 400);

async function expectRequests(server, count, retries) {
  const { length } = await server.requests();
  expect(length).toBeGreaterThanOrEqual(count);
  expect(length).toBeLessThanOrEqual(count + retries);
  return length;
}

test('a poll is two packets', async () => {
  const server = await newServer();
  const startMs = performance.now();
  ntpClock([server]);
  const requests = await untilRequests(server, 40);
  // Four, and two for a slow reply that has to be confirmed.
  const earlyPolls = 6;
  expect(requests.length).toBeLessThanOrEqual(
    2 * (earlyPolls + (performance.now() - startMs) / 100),
  );
});

test('a process that is mostly frozen polls when it wakes', async () => {
  const server = await newServer();
  const { child, prints } = startScript(
    `await Clock.open({ source: 'ntp', ntp: { pollMs: 500, maxDriftPpm: 1000 } }).waitForSync();
     await sleep(1000);
     console.log('ready');
     await sleep(600_000);`,
    { VMCLOCK_NTP: server.name },
  );
  await prints('ready');
  await untilRequests(server, (await server.requests()).length + 1);
  // However often it is woken, it runs for less than one poll interval in all.
  const requests = [];
  for (let wakings = 0; wakings < 4; wakings++) {
    child.kill('SIGSTOP');
    await sleep(550);
    requests.push((await server.requests()).length);
    child.kill('SIGCONT');
    await sleep(100);
  }
  expect(requests.at(-1)).toBeGreaterThan(requests[0]);
});

test('a RATE kiss slows the polls, but a migration gets a prompt pair', async () => {
  // With so large an error, no quick reply after a slow one narrows the bound enough to need a third.
  const [server, fake] = [
    await newServer({ rootDispersionSec: 2, next: [{ kiss: 'RATE' }] }),
    newFake({ profile: 'qemu' }),
  ];
  const startMs = performance.now();
  const clock = ntpClock([server], { fake, ntp: { pollMs: 3_600_000 } });
  await eventually(() => expect(problemOf(clock)).toContain('RATE'));
  const retries = retriesSince(startMs);
  await sleep(300);
  const before = await expectRequests(server, 1, retries);

  const migratedAtMs = performance.now();
  fake.migrate();
  await truthfullyBecomes(clock, 'synchronized');
  const laterRetries = retriesSince(migratedAtMs);
  await sleep(300);
  await expectRequests(server, before + 2, laterRetries);
});

test.each(['DENY', 'RSTR'])('%s is obeyed, even after a migration', async (kiss) => {
  const [server, fake] = [await newServer({ kiss }), newFake({ profile: 'qemu' })];
  const startMs = performance.now();
  const clock = ntpClock([server], { fake });
  await eventually(() => expect(problemOf(clock)).toContain(kiss));
  const retries = retriesSince(startMs);
  fake.migrate();
  clock.now();
  await sleep(1200);
  await expectRequests(server, 1, retries);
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
