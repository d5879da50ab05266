import * as fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { tempPath } from '../../support/cleanup';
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
import { eventually, preload, resultOf, runScript, startScript } from '../../support/processes';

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

test.each(['RATE', 'DENY', 'RSTR'])('obeys %s, even after a migration', async (kiss) => {
  const [server, fake] = [await newServer({ kiss }), newFake({ profile: 'qemu' })];
  const clock = ntpClock([server], { fake, ntp: { pollMs: 300 } });
  await eventually(() => expect(serversOf(clock)[0].problem).toContain(kiss));
  fake.migrate();
  clock.now();
  const before = (await server.requests()).length;
  await sleep(2500);
  const later = (await server.requests()).slice(before - 1);
  if (kiss !== 'RATE') expect(later).toHaveLength(1);
  expect(later.slice(1).filter(({ atMs }, i) => atMs - later[i].atMs < 1000)).toEqual([]);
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

describe('by name', () => {
  function resolving(answer, servers) {
    const file = tempPath('answer');
    const change = (text) => (
      fs.writeFileSync(`${file}.new`, text),
      fs.renameSync(`${file}.new`, file)
    );
    change(answer);
    const page = newFake({ profile: 'qemu' }).path;
    return {
      change,
      env: {
        ...preload('resolver'),
        RESOLVER_ANSWER: file,
        VMCLOCK_NTP: servers,
        VMCLOCK_PATH: page,
      },
    };
  }
  const OPEN = `
    const clock = Clock.open({ source: 'ntp', ntp: { pollMs: 100, maxDriftPpm: 1000 } });
    const servers = () => clock.diagnostics().sources[0].servers;
    const until = async (check) => { while (!check()) await sleep(5); };`;

  test('a lookup that hangs blocks neither open, a read, close nor exit', async () => {
    const script = `${OPEN}
      await sleep(100);
      const seen = [clock.now().status, servers()[0].problem];
      clock.close();
      Clock.open();
      return seen;`;
    expect(await runScript(script, resolving('hang', 'localhost').env)).toEqual([
      'unknown',
      expect.stringMatching(/still being looked up/),
    ]);
  });

  test('a failed lookup is tried again, and a name is followed elsewhere', async () => {
    const first = await newServer();
    await newServer({}, '127.0.0.2', first.port);
    const { env, change } = resolving('nothing', `localhost:${first.port}`);
    const running = startScript(
      `${OPEN}
       await until(() => /could not be looked up/.test(servers()[0].problem));
       console.log('failed');
       await clock.waitForSync();
       console.log('bounded');
       await until(() => servers()[0].address === '127.0.0.2' && servers()[0].reachable);
       await until(() => clock.now().status === 'synchronized');
       return servers()[0].contradictions;`,
      env,
    );
    await running.prints('failed');
    change('127.0.0.1');
    await running.prints('bounded');
    change('127.0.0.2');
    await first.close();
    expect(await resultOf(running)).toBe(0);
  });

  test('one server under two names has one vote', async () => {
    const [liar, honest] = [await newServer({ offsetNs: 30n * SEC }), await newServer()];
    const { env } = resolving('127.0.0.1', `${liar.name},localhost:${liar.port},${honest.name}`);
    const script = `${OPEN}
      await until(() => /another name/.test(servers()[1].problem));
      return clock.waitForSync({ timeoutMs: 500 }).catch(({ code }) => code);`;
    expect(await runScript(script, env)).toBe('ETIMEDOUT');
  });
});

test('with no page it has a bound and a warning, and strict refuses it', async () => {
  const script = `
    const clock = Clock.open();
    await clock.waitForSync();
    try { Clock.open({ strict: true }); } catch ({ code }) { return [clock.diagnostics().warnings[0].code, code]; }`;
  const env = hostWith({ VMCLOCK_NTP: (await newServer()).name, KERNEL_ESTIMATE: 'kill' });
  expect(await runScript(script, env)).toEqual(['no-page', 'ENOTSUP']);
});
