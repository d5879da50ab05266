import { getEventListeners, once } from 'node:events';
import { Signals } from '../../lib/clock/waits/signals';
import { ManualClock } from '../../lib/testing';
import { newFake, SEC, thrownBy } from '../support/clocks';
import { runScript } from '../support/processes';
import { RIGS, withFollow } from '../support/rigs';

const MS = 1_000_000n;

describe.each(RIGS)('%s', (_, newRig) => {
  function setUp(options = {}) {
    const rig = withFollow(newRig(options));
    const reasonOf = (signal) =>
      rig.follow(
        signal.aborted
          ? Promise.resolve(signal.reason)
          : once(signal, 'abort').then(() => signal.reason),
      );
    return { ...rig, reasonOf };
  }

  test('signals abort in the order of their deadlines, each once it is no longer ahead', async () => {
    const { clock, reasonOf, setErrorNs } = setUp();
    const [startNs, log] = [clock.now().latest + 3600n * SEC, []];
    const signals = [3n, 1n, 2n].map((ms) => {
      const signal = clock.signalBefore(startNs + ms * MS + SEC, { marginMs: 1000 });
      signal.onabort = () => log.push([ms, clock.isFuture(startNs + ms * MS)]);
      return signal;
    });
    // Only now do the deadlines come near, so that none has passed before it has a listener.
    setErrorNs(3600e9 - 100e6);
    expect(await reasonOf(signals[0]).end()).toMatchObject({ code: 'ETIMEDOUT' });
    expect(log).toEqual([1n, 2n, 3n].map((ms) => [ms, false]));
  });

  test('it follows the bound as it widens', async () => {
    const { clock, reasonOf, setErrorNs } = setUp();
    const reason = reasonOf(clock.signalBefore(clock.nowNs() + 3600n * SEC));
    expect(await reason.after(30)).toBe('pending');
    setErrorNs(3600e9);
    expect(await reason.end()).toMatchObject({ code: 'ETIMEDOUT' });
  });

  test('it aborts when the bound is lost, however far off the deadline is', async () => {
    const { clock, host, reasonOf } = setUp();
    const reason = reasonOf(clock.signalBefore(2n ** 70n));
    host.migrate();
    const lost = { code: 'EAGAIN', kind: 'NoBound', message: expect.stringMatching(/disrupted/) };
    expect(await reason.end()).toMatchObject(lost);
    expect(clock.signalBefore(2n ** 62n).reason).toMatchObject(lost);
  });

  test('it aborts when the clock closes, or it is let go', () => {
    const { clock } = setUp();
    const [controller, unused] = [new AbortController(), new AbortController()];
    const [letGo, kept] = [controller, unused].map(({ signal }) =>
      clock.signalBefore(2n ** 62n, { signal }),
    );
    controller.abort('done');
    expect([letGo.reason, kept.aborted]).toEqual(['done', false]);
    expect(clock.signalBefore(2n ** 62n, { signal: controller.signal }).reason).toBe('done');
    clock.close();
    expect(kept.reason).toMatchObject({ code: 'EBADF' });
    expect(getEventListeners(unused.signal, 'abort')).toEqual([]);
    expect(thrownBy(() => clock.signalBefore(2n ** 62n)).code).toBe('EBADF');
  });

  test('a listener may close the clock', async () => {
    const { clock, setErrorNs } = setUp();
    clock.signalBefore(clock.nowNs() + 3600n * SEC).onabort = () => clock.close();
    const later = clock.signalBefore(2n ** 62n);
    const aborted = once(later, 'abort');
    setErrorNs(3600e9);
    await aborted;
    expect(later.reason).toMatchObject({ code: 'EBADF' });
  });
});

test('on a ManualClock it aborts at the very nanosecond, and its awaiter sees that time', async () => {
  const clock = new ManualClock({ now: 0n, errorNs: 1000 });
  const signal = clock.signalBefore(10n * MS, { marginMs: 0.5 });
  const seen = once(signal, 'abort').then(() => clock.now().latest);
  await clock.advance(50);
  expect(await seen).toBe(9_500_000n);
  expect(clock.signalBefore(clock.now().latest).aborted).toBe(true);
  expect(clock.signalBefore(clock.now().latest + 1n).aborted).toBe(false);
  expect(clock.signalBefore(2n ** 63n, { marginMs: Infinity }).aborted).toBe(true);
});

test('a loss of the bound that comes and goes inside a listener aborts it too', () => {
  const clock = new ManualClock();
  const signal = clock.signalBefore(2n ** 62n);
  clock.on('maintenance', () => (clock.migrate(), clock.setStatus('synchronized')));
  clock.setMaintenance('soon');
  expect(signal.reason).toMatchObject({ code: 'EAGAIN' });
});

test('after a blocked event loop, it has aborted before a later timer resumes', async () => {
  const script = `
    const [clock, seen] = [Clock.open(), []];
    for (let i = 0; i < 3; i++) {
      await new Promise(setImmediate);
      const signal = clock.signalBefore(clock.now().latest + 30_000_000n);
      const resumed = sleep(40).then(() => seen.push(signal.aborted));
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 60);
      await resumed;
    }
    return seen;`;
  expect(await runScript(script, { VMCLOCK_PATH: newFake().path })).toEqual([true, true, true]);
});

test('a bound that has narrowed by just the time since the last signal is not standing still', async () => {
  const clock = new ManualClock({ now: 0n, errorNs: 2e6 });
  const letGo = new AbortController();
  clock.signalBefore(SEC, { signal: letGo.signal });
  letGo.abort();
  await clock.advance(1);
  clock.setErrorNs(1e6);
  const seen = once(clock.signalBefore(3n * MS), 'abort').then(() => clock.nowMs());
  await clock.advance(10);
  expect(await seen).toBe(2);
});

test('it refuses wrong arguments by name', () => {
  const clock = new ManualClock();
  expect(() => clock.signalBefore(Date.now() as never)).toThrow(/ns must be a bigint/);
  expect(() => clock.signalBefore(0n, { marginMs: -1 })).toThrow(/marginMs must be zero or more/);
  expect(() => clock.signalBefore(0n, { margin: 1 } as never)).toThrow(/no "margin"/);
  expect(() => clock.signalBefore(0n, { signal: {} as never })).toThrow(/AbortSignal/);
});

test('a bound that stands still just short of the deadline is not spun on', () => {
  const standing = new ManualClock().now();
  const delaysNs = [];
  let nowNs = 0;
  const signals = new Signals(
    () => standing,
    () => ({ nowNs: () => nowNs, ringWithin: (ns) => delaysNs.push(ns), stop() {} }),
  );
  signals.before(standing.latest + 1n, {});
  for (let ring = 0; ring < 3; ring++) {
    nowNs += delaysNs.at(-1);
    signals.check();
  }
  expect(delaysNs).toEqual([1, 2e6, 2e6, 2e6]);
});

test('it keeps no process alive, outlives a collection, and is freed once it is let go', async () => {
  const script = `
    const storage = new (require('node:async_hooks').AsyncLocalStorage)();
    const clock = Clock.open();
    clock.signalBefore(2n ** 62n);
    let heard, freed;
    storage.run('a request', () => {
      let signal;
      do signal = clock.signalBefore(clock.now().latest + 100_000_000n); while (signal.aborted);
      signal.onabort = () => (heard = storage.getStore() ?? 'no store');
      const controller = new AbortController();
      freed = new WeakRef(clock.signalBefore(2n ** 62n + 1n, { signal: controller.signal }));
      controller.abort();
    });
    do await sleep(10), gc(); while (!heard);
    return [heard, freed.deref() ?? 'freed'];`;
  expect(await runScript(script, { VMCLOCK_PATH: newFake().path })).toEqual(['no store', 'freed']);
});
