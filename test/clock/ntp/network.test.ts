import { setTimeout as sleep } from 'node:timers/promises';
import { newFake, SEC, UNKNOWN } from '../../support/clocks';
import { hostWith } from '../../support/kernel';
import {
  closedPort,
  newServer,
  ntpClock,
  reportOf,
  serversOf,
  truthfullyBecomes,
} from '../../support/ntp';
import { eventually, resultOf, runScript, startScript } from '../../support/processes';

test('a request has a random port and transmit field, and tells nothing else', async () => {
  const server = await newServer();
  await ntpClock([server]).waitForSync();
  await sleep(400);
  const requests = await server.requests();
  const distinct = (key) => new Set(requests.map((request) => request[key])).size;
  expect(requests.filter(({ bytes }) => !/^23(00){39}\w{16}$/.test(bytes))).toEqual([]);
  expect(distinct('bytes')).toBe(requests.length);
  expect(distinct('port')).toBeGreaterThan(1);
});

test.each([
  [{ length: 47 }, /too short/],
  [{ wrongOrigin: true }, /replayed/],
  [{ fromElsewhere: true }, /from elsewhere/],
  [{ mode: 3 }, /wrong mode/],
  [{ leap: 3 }, /unsynchronized/],
  [{ stratum: 16 }, /unsynchronized/],
  [{ kiss: 'INIT' }, /unsynchronized/],
  [{ rootDispersionSec: 16 }, /unsynchronized/],
  [{ heldNs: -SEC }, /impossible/],
  [{ heldNs: 100n * SEC }, /impossible/],
])('ignores a reply like %p, and says why', async (how, why) => {
  const clock = ntpClock([await newServer(how)]);
  await eventually(() => expect(reportOf(clock).reason).toMatch(why));
  expect(clock.now()).toEqual(UNKNOWN);
  expect(serversOf(clock)[0]).toMatchObject({
    reachable: false,
    lastIgnored: expect.stringMatching(why),
  });
});

test('a second copy of a reply is not taken for the next', async () => {
  const clock = ntpClock([await newServer({ replays: true })]);
  await eventually(() => expect(serversOf(clock)[0].lastIgnored).toMatch(/replayed/));
  await truthfullyBecomes(clock, 'synchronized');
});

test('every clock and worker shares one thread and one set of samples, until the last closes', async () => {
  const [first, second] = [await newServer(), await newServer()];
  const script = `
    const fs = require('node:fs');
    const nameOf = (id) => { try { return fs.readFileSync('/proc/self/task/' + id + '/comm', 'utf8'); } catch {} };
    const threads = () => fs.readdirSync('/proc/self/task').filter((id) => nameOf(id) === 'vmclock-ntp\\n').length;
    const servers = process.env.VMCLOCK_NTP.split(',').reverse();
    const clocks = [Clock.open({ ntp: { maxDriftPpm: 1000 } })];
    await clocks[0].waitForSync();
    for (let i = 0; i < 50; i++) clocks.push(Clock.open({ ntp: { servers } }));
    const worker = new Worker(
      "require('node:worker_threads').parentPort.postMessage(require('vmclock').Clock.open().now().status); setInterval(() => {}, 1e6)",
      { eval: true });
    const seen = [(await once(worker, 'message'))[0], clocks[50].now().status, threads()];
    await worker.terminate();
    for (const clock of clocks) clock.close();
    while (threads() > 0) await sleep(5);
    return seen;`;
  const env = hostWith({ VMCLOCK_NTP: `${first.name},${second.name}` });
  const startMs = performance.now();
  expect(await runScript(script, env)).toEqual(['synchronized', 'synchronized', 1]);
  const warmUp = 15;
  expect((await first.requests()).length).toBeLessThan(
    warmUp + (4 * (performance.now() - startMs)) / 1000,
  );
});

test('takes a server on IPv6 loopback, where the machine has that', async () => {
  const server = await newServer({}, '::1').catch(() => newServer());
  await truthfullyBecomes(ntpClock([server]), 'synchronized');
});

test.each([
  ['a closed port', closedPort, /port is closed\. Start/],
  ['a silent server', () => newServer({ silent: true }), /does not answer\. Check the firewall/],
])('%s shows with its fix', async (_, start, problem) => {
  const clock = ntpClock([await start()]);
  await eventually(() => expect(reportOf(clock).reason).toMatch(problem));
});

test('with no page it has a bound and a warning, and strict refuses it', async () => {
  const script = `
    const clock = Clock.open();
    await clock.waitForSync();
    try { Clock.open({ strict: true }); } catch ({ code }) { return [clock.diagnostics().warnings[0].code, code]; }`;
  const env = hostWith({ VMCLOCK_NTP: (await newServer()).name, KERNEL_ESTIMATE: 'kill' });
  expect(await runScript(script, env)).toEqual(['no-page', 'ENOTSUP']);
});

test('a process that may no longer open the page measures with the page that it has open', async () => {
  const [server, fake] = [await newServer(), newFake()];
  const running = startScript(
    `const clock = Clock.open({ ntp: { maxDriftPpm: 1000 } });
     const first = clock.source;
     require('node:fs').chmodSync(process.env.VMCLOCK_PATH, 0);
     if (process.getuid() === 0) process.setuid('nobody');
     console.log('dropped');
     while (clock.source !== 'ntp' || clock.now().status !== 'synchronized') await sleep(5);
     return first;`,
    { VMCLOCK_PATH: fake.path, VMCLOCK_NTP: server.name },
  );
  await running.prints('dropped');
  fake.setStatus('unknown');
  expect(await resultOf(running)).toBe('vmclock');
});
