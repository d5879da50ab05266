import { getEventListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { RealAlarm } from '../../lib/clock/alarm';
import { defer } from '../support/cleanup';
import { errorOf, newDaemon, newFake, openClock, pageFile, SEC } from '../support/clocks';
import { runScript } from '../support/processes';

function setUp(options = {}) {
  const fake = newFake(options);
  return { fake, clock: openClock({ source: 'vmclock', path: fake.path }) };
}

const isPending = (promise) =>
  Promise.race([
    promise.then(
      () => false,
      () => false,
    ),
    sleep(60, true),
  ]);
const FAR = 2n ** 62n;

/** Makes the waits believe that time has passed. */
function skipAhead(ms) {
  const { nowNs } = RealAlarm.prototype;
  RealAlarm.prototype.nowNs = () => nowNs() + ms * 1e6;
  defer(() => (RealAlarm.prototype.nowNs = nowNs));
}

test('commit-wait keeps true order across opposite offsets, where plain timestamps do not', async () => {
  const [ahead, behind] = [+1, -1].map((sign) => {
    const { fake, clock } = setUp({ maxErrorNs: 30e6 });
    fake.setOffsetNs(sign * 29e6);
    return clock;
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

test('a short wait is not held up by a long one', async () => {
  const { clock } = setUp();
  const long = clock.waitUntilPast(FAR);
  await clock.waitUntilPast(clock.now().latest);
  expect(await isPending(long)).toBe(true);
});

test('a migration inside the wait holds it until there is a bound again', async () => {
  const [fake, daemon] = [newFake({ profile: 'firecracker' }), newDaemon(2)];
  const clock = openClock({
    path: fake.path,
    clockboundPath: daemon.publish({ boundNs: SEC / 4n }),
  });
  const wait = clock.waitUntilPast(clock.now().latest);
  fake.migrate();
  await sleep(600);
  expect(await isPending(wait)).toBe(true);
  daemon.publish({ marker: 1n });
  await wait;
});

test('a bound that widens inside the wait makes it longer', async () => {
  const { fake, clock } = setUp({ maxErrorNs: 100e6 });
  const wait = clock.waitUntilPast(clock.now().latest);
  fake.setMaxErrorNs(1e12);
  await sleep(250);
  expect(await isPending(wait)).toBe(true);
  fake.setMaxErrorNs(1000);
  await wait;
});

test('waitForSync waits for a bound that is tight enough', async () => {
  const { fake, clock } = setUp({ maxErrorNs: 2e9 });
  fake.setStatus('initializing');
  const [any, tight] = [clock.waitForSync(), clock.waitForSync({ maxErrorNs: 1e9 })];
  expect(await isPending(any)).toBe(true);
  fake.setStatus('free-running');
  expect((await any).status).toBe('free-running');
  expect(await isPending(tight)).toBe(true);
  fake.setMaxErrorNs(1000);
  expect(errorOf(await tight)).toBeLessThan(SEC);
});

test('timeoutMs limits the whole wait, and the error names the cause', async () => {
  const { fake, clock } = setUp();
  const timedOut = (message) => ({
    code: 'ETIMEDOUT',
    kind: 'WaitTimedOut',
    message: expect.stringMatching(message),
  });
  await expect(clock.waitUntilPast(FAR, { timeoutMs: 20 })).rejects.toMatchObject(
    timedOut(/from being past/),
  );
  await expect(clock.waitForSync({ maxErrorNs: 1, timeoutMs: 0 })).rejects.toMatchObject(
    timedOut(/above the 1 ns/),
  );
  fake.setStatus('unknown');
  await expect(clock.waitUntilPast(0n, { timeoutMs: 20 })).rejects.toMatchObject(
    timedOut(/no bound/),
  );
});

test('by default only 30 s with no usable bound is a timeout', async () => {
  const { fake, clock } = setUp();
  const [far, never, tight] = [
    clock.waitUntilPast(FAR),
    clock.waitUntilPast(2n ** 63n - 1n).catch(({ message }) => message),
    clock.waitForSync({ maxErrorNs: 1 }).catch(({ code }) => code),
  ];
  skipAhead(31_000);
  expect(await never).toMatch(/can never pass/);
  expect(await tight).toBe('ETIMEDOUT');
  expect(await isPending(far)).toBe(true);

  fake.setStatus('unknown');
  skipAhead(31_000);
  await expect(far).rejects.toMatchObject({ code: 'ETIMEDOUT' });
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

test('a signal or close() rejects a wait, as do wrong arguments', async () => {
  const { clock } = setUp();
  const controller = new AbortController();
  const { signal } = controller;
  const [aborted, closed] = [clock.waitUntilPast(FAR, { signal }), clock.waitUntilPast(FAR)];
  controller.abort();
  await expect(aborted).rejects.toMatchObject({ name: 'AbortError' });
  await expect(clock.waitForSync({ signal })).rejects.toMatchObject({ name: 'AbortError' });
  await expect(clock.waitUntilPast(5 as never)).rejects.toThrow(/ns must be a bigint/);
  await expect(clock.waitForSync({ signal: controller as never })).rejects.toThrow(/signal/);
  await expect(clock.waitForSync({ timeoutMs: -1 })).rejects.toThrow(RangeError);
  clock.close();
  await expect(closed).rejects.toMatchObject({ code: 'EBADF' });
  await expect(clock.waitForSync()).rejects.toMatchObject({ code: 'EBADF' });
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

test('with no descriptor to spare, a wait falls back on an ordinary timer', async () => {
  const script = `
    const clock = Clock.open({ source: 'system' });
    const fs = require('node:fs');
    const fds = [];
    await sleep(1);
    try { for (;;) fds.push(fs.openSync('/dev/null')); } catch {}
    const code = await clock.waitForSync({ maxErrorNs: 0, timeoutMs: 30 }).catch(({ code }) => code);
    fds.forEach((fd) => fs.closeSync(fd));
    return code;`;
  expect(await runScript(script)).toBe('ETIMEDOUT');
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
