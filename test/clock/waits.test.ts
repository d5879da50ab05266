// What only a real clock's waits have to cope with. ./alike.test.ts has the rest.
import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { newDaemon, newFake, openClock, pageFile, SEC } from '../support/clocks';
import { runScript } from '../support/processes';
import { skipAhead } from '../support/rigs';

test('commit-wait keeps true order across opposite offsets, where plain timestamps do not', async () => {
  const [ahead, behind] = [+1, -1].map((sign) => {
    const fake = newFake({ maxErrorNs: 30e6 });
    fake.setOffsetNs(sign * 29e6);
    return openClock({ source: 'vmclock', path: fake.path });
  });
  let inversions = 0;
  for (let i = 0; i < 5; i++) {
    if (ahead.nowNs() > behind.nowNs()) inversions++;
    const first = ahead.now().latest;
    await ahead.waitUntilPast(first);
    expect(behind.now().latest).toBeGreaterThan(first);
  }
  expect(inversions).toBeGreaterThan(0);
});

test('10,000 waits on one signal all resolve, none early', async () => {
  const daemon = newDaemon(3);
  const clock = openClock({
    source: 'clockbound',
    clockboundPath: daemon.publish({ disruptionSupport: 0 }),
  });
  const { signal } = new AbortController();
  const [startNs, early] = [clock.now().latest + SEC / 10n, []];
  const waits = Array.from({ length: 10_000 }, async (_, i) => {
    const targetNs = startNs + BigInt((i * 7919) % 10_000) * 10_000n;
    await clock.waitUntilPast(targetNs, { signal });
    if (!clock.isPast(targetNs)) early.push(targetNs);
  });
  expect(getEventListeners(signal, 'abort').length).toBeLessThanOrEqual(1);
  await Promise.all(waits);
  expect([early, getEventListeners(signal, 'abort')]).toEqual([[], []]);
});

test('a bound that stands still is not usable either', async () => {
  const path = pageFile({ flags: 0x50, clockStatus: 2, timeSec: 5, timeMaxerrorNanosec: 1000 });
  const clock = openClock({ source: 'vmclock', path });
  const wait = clock.waitUntilPast(clock.now().latest);
  const reads = jest.spyOn(clock, 'now');
  const startMs = performance.now();
  await sleep(200);
  expect(reads.mock.calls.length).toBeLessThan(performance.now() - startMs);
  skipAhead(31_000);
  await expect(wait).rejects.toMatchObject({ code: 'ETIMEDOUT' });
});

test('a pending wait keeps the process alive, and a finished one does not', async () => {
  const script = `
    const clock = Clock.open({ path: new FakeVMClock().path });
    const targetNs = clock.now().latest + 200_000_000n;
    await clock.waitUntilPast(targetNs + 10n ** 12n, { timeoutMs: 1 }).catch(() => {});
    await clock.waitUntilPast(targetNs, { timeoutMs: 1e9 });
    return 'resolved';`;
  expect(await runScript(script)).toBe('resolved');
});

test('a wait with no timeout and no other wait beside it ends when the bound comes', async () => {
  const script = `
    const fake = new FakeVMClock();
    fake.setStatus('initializing');
    const clock = Clock.open({ source: 'vmclock', path: fake.path });
    setTimeout(() => fake.setStatus('synchronized'), 100).unref();
    return (await clock.waitForSync({ timeoutMs: Infinity })).status;`;
  expect(await runScript(script)).toBe('synchronized');
});

test('workers can be terminated in the middle of their waits', async () => {
  const waiter = `
    const clock = require('vmclock').Clock.open().on('status', () => {});
    require('node:worker_threads').parentPort.postMessage('waiting');
    (async () => { for (;;) await clock.waitUntilPast(clock.timestamp() + 300_000n); })();`;
  const script = `
    for (let i = 0; i < 20; i++) {
      const worker = new Worker(${JSON.stringify(waiter)}, { eval: true });
      await once(worker, 'message');
      await sleep(i % 4);
      await worker.terminate();
    }
    const { readdirSync, readFileSync } = require('node:fs');
    const nameOf = (id) => { try { return readFileSync('/proc/self/task/' + id + '/comm', 'utf8'); } catch { return ''; } };
    while (readdirSync('/proc/self/task').some((id) => nameOf(id).startsWith('vmclock'))) await sleep(10);
    return 'no thread is left';`;
  expect(await runScript(script, { VMCLOCK_PATH: newFake().path })).toBe('no thread is left');
});
