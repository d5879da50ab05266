// Changes of source, end to end. ./policy.test.ts has the rules, on simulated time.
import { setTimeout as sleep } from 'node:timers/promises';
import { isBounded } from '../../lib/clock/values/reading';
import { newHost } from '../serve/rig';
import { newFake } from '../support/clocks';
import { newServer, ntpClock } from '../support/ntp';
import { runOnPtpHost } from '../support/phc';
import { eventually } from '../support/processes';

/** A clock that is measuring sends every 100 ms. Its last packet may be late. */
async function expectNoMorePackets(server) {
  const packets = async () => (await server.requests()).length;
  let [before, after] = [-1, await packets()];
  for (let tries = 0; tries < 6 && after !== before; tries++) {
    [before, after] = [after, await sleep(300).then(packets)];
  }
  expect(after).toBe(before);
}

test('a clock that is never read leaves a page that has lost its time, and comes back', async () => {
  const [fake, server] = [newFake(), await newServer()];
  const clock = ntpClock([server], { fake });
  expect([clock.source, await server.requests()]).toEqual(['vmclock', []]);
  fake.setStatus('unknown');
  await eventually(() => expect(clock.source).toBe('ntp'));
  expect(isBounded(clock.now().status)).toBe(true);

  fake.setStatus('synchronized');
  await eventually(() => expect(clock.source).toBe('vmclock'));
  await expectNoMorePackets(server);
});

test("a reader moves to its own server with no gap when serve's is silent", async () => {
  const [{ dir, fake, server, serve }, own] = [await newHost(), await newServer()];
  await serve().bounded();
  const clock = ntpClock([own], { fake, clockboundPath: `${dir}/shm1` });
  expect(clock.source).toBe('clockbound');
  await server.behave({ silent: true });
  const bounded = new Set();
  await eventually(() => {
    bounded.add(isBounded(clock.now().status));
    expect(clock.source).toBe('ntp');
  });
  expect([...bounded]).toEqual([true]);
});

test('a clock moves to its server with no gap when the device goes, and so sees a pause', async () => {
  const script = `
    const { startNtpServer, trueNs } = require('./test/support/ntp-server');
    const onTrueTime = () => ({ offsetNs: truthNs() - trueNs(), rootDispersionSec: 0.1 });
    const server = await startNtpServer(onTrueTime());
    const device = plugIn('ena');
    const clock = open(device, {}, { ntp: { servers: [server.name], pollMs: 100, maxDriftPpm: 1000 } });
    await clock.waitForSync();
    const seen = [clock.source];
    device.remove();
    await until(() => (seen.push(read(clock).status), clock.source === 'ntp'));

    // To a VM, a pause is a step of the true time.
    truthAheadNs = 2_000_000_000n;
    await server.behave(onTrueTime());
    await until(() => clock.now().earliest > truthNs() - 1_000_000_000n);
    await untilStatus(clock, 'synchronized');
    await server.close();
    return [seen[0], seen.includes('unknown')];`;
  expect(await runOnPtpHost(script)).toEqual(['phc', false]);
});
