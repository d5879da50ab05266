// Waits and events, on the real Clock and a ManualClock alike, so that the two cannot drift apart.
import { getEventListeners } from 'node:events';
import { Clock, Interval } from '../../lib';
import { SEC, thrownBy, UNBOUNDED } from '../support/clocks';
import { record } from '../support/events';
import { RIGS, withFollow } from '../support/rigs';

const FAR = 2n ** 62n;

describe.each(RIGS)('%s', (_, newRig) => {
  const setUp = (options = {}) => withFollow(newRig(options));

  test('is a Clock, whose timestamps rise and need a bound', () => {
    const { clock, host } = setUp();
    expect(clock).toBeInstanceOf(Clock);
    const [{ latest }, first, second] = [clock.now(), clock.timestamp(), clock.timestamp()];
    expect([first >= latest, second > first]).toEqual([true, true]);
    host.migrate();
    expect(clock.now()).toEqual({ ...UNBOUNDED, status: 'disrupted' });
    expect(thrownBy(() => clock.timestamp()).code).toBe('EAGAIN');
    clock.close();
    expect(thrownBy(() => clock.now()).code).toBe('EBADF');
  });

  test('waits end in the order of their targets, none early, whatever else is pending', async () => {
    // So wide that no target is past until all the waits have begun.
    const { clock, follow, setErrorNs } = setUp({ errorNs: 3600e9 });
    const long = follow(clock.waitUntilPast(FAR));
    const [startNs, ended] = [clock.nowNs() + SEC / 10n, []];
    const waits = [3n, 1n, 2n, 1n].map(async (ms, i) => {
      await clock.waitUntilPast(startNs + ms * 1_000_000n);
      ended.push([i, clock.isPast(startNs + ms * 1_000_000n)]);
    });
    setErrorNs(50_000);
    await follow(Promise.all(waits)).end();
    expect(ended).toEqual([1, 3, 2, 0].map((i) => [i, true]));
    expect(await long.after(20)).toBe('pending');
  });

  test('a migration inside the wait holds it until there is a bound again', async () => {
    const { clock, host, follow, resynchronize, setErrorNs } = setUp({ errorNs: 3600e9 });
    const wait = follow(clock.waitUntilPast(clock.nowNs()));
    host.migrate();
    setErrorNs(1000);
    expect(await wait.after(200)).toBe('pending');
    resynchronize();
    expect(await wait.end()).toBeUndefined();
  });

  test('a bound that widens inside the wait makes it longer', async () => {
    const { clock, follow, setErrorNs } = setUp({ errorNs: 100e6 });
    let stamp, wait;
    // Again, if this process was held up until the wait was over.
    do wait = follow(clock.waitUntilPast((stamp = clock.timestamp())));
    while (clock.isPast(stamp));
    setErrorNs(1e12);
    expect(await wait.after(300)).toBe('pending');
    setErrorNs(1000);
    expect(await wait.end()).toBeUndefined();
  });

  test('waitForSync waits for a bound that is tight enough', async () => {
    const { clock, host, follow, setErrorNs } = setUp({ errorNs: 2e9 });
    host.setStatus('unknown');
    const [tight, any] = [{ maxErrorNs: 1e9 }, { timeoutMs: Infinity }].map((options) =>
      follow(clock.waitForSync(options)),
    );
    expect(await any.after(60)).toBe('pending');
    host.setStatus('free-running');
    expect(await any.end()).toMatchObject({ status: 'free-running' });
    expect(await tight.after(60)).toBe('pending');
    setErrorNs(1000);
    expect(Interval.errorNs(await tight.end())).toBeLessThan(SEC);
  });

  test('timeoutMs limits the whole wait, and the error names the cause', async () => {
    const { clock, host, follow } = setUp();
    const timedOut = (message) => ({
      code: 'ETIMEDOUT',
      kind: 'WaitTimedOut',
      message: expect.stringMatching(message),
    });
    const far = follow(clock.waitUntilPast(FAR, { timeoutMs: 20 }));
    expect(await far.end()).toMatchObject(timedOut(/from being past/));
    await expect(clock.waitForSync({ maxErrorNs: 1, timeoutMs: 0 })).rejects.toMatchObject(
      timedOut(/above the 1 ns/),
    );
    host.setStatus('unknown');
    const unbounded = follow(clock.waitUntilPast(0n, { timeoutMs: 20 }));
    expect(await unbounded.end()).toMatchObject(timedOut(/no bound/));
  });

  test('by default only 30 s with no usable bound is a timeout', async () => {
    const { clock, host, follow } = setUp();
    const [far, never, tight] = [
      clock.waitUntilPast(FAR),
      clock.waitUntilPast(UNBOUNDED.latest),
      clock.waitForSync({ maxErrorNs: 1 }),
    ].map(follow);
    expect(await far.after(31_000)).toBe('pending');
    // The real clock's alarm comes by way of a thread, which may be held up.
    const soon = async (wait) => {
      for (let ms = 0; ms < 5000 && (await wait.after(50)) === 'pending'; ms += 50);
      return wait.after(0);
    };
    expect(await soon(never)).toMatchObject({ message: expect.stringMatching(/never pass/) });
    expect(await soon(tight)).toMatchObject({ code: 'ETIMEDOUT' });
    expect(await far.after(0)).toBe('pending');
    host.setStatus('unknown');
    await far.after(31_000);
    expect(await soon(far)).toMatchObject({ code: 'ETIMEDOUT' });
  });

  test('a signal or close() rejects a wait, as do wrong arguments', async () => {
    const { clock } = setUp();
    const controller = new AbortController();
    const { signal } = controller;
    signal.addEventListener('abort', (event) => event.stopImmediatePropagation(), { once: true });
    const [aborted, closed] = [clock.waitUntilPast(FAR, { signal }), clock.waitUntilPast(FAR)];
    controller.abort();
    await expect(aborted).rejects.toMatchObject({ name: 'AbortError' });
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    await expect(clock.waitForSync({ signal })).rejects.toMatchObject({ name: 'AbortError' });
    await expect(clock.waitUntilPast(5 as never)).rejects.toThrow(/ns must be a bigint/);
    await expect(clock.waitForSync({ signal: controller as never })).rejects.toThrow(/signal/);
    await expect(clock.waitForSync({ timeoutMs: -1 })).rejects.toThrow(RangeError);
    clock.close();
    await expect(closed).rejects.toMatchObject({ code: 'EBADF' });
    await expect(clock.waitForSync()).rejects.toMatchObject({ code: 'EBADF' });
  });

  test('each change gives one event, with the old and the new value', async () => {
    const { clock, host, resynchronize } = setUp();
    const sees = record(clock);
    const [disrupted, recovered] = [
      ['status', 'synchronized', 'disrupted'],
      ['status', 'disrupted', 'synchronized'],
    ];
    host.setMaintenance('imminent');
    await sees(['maintenance', 'cleared', 'imminent']);
    host.migrate();
    await sees(['disruption', 0n, 1n], ['maintenance', 'imminent', 'cleared'], disrupted);
    resynchronize();
    await sees(recovered);
    host.restoreSnapshot();
    await sees(['disruption', 1n, 2n], ['restore', 0n, 1n], disrupted);
    resynchronize();
    await sees(recovered);
    host.setStatus('unknown');
    await sees(['status', 'synchronized', 'unknown']);
  });

  test('a listener may make the next change', async () => {
    const { clock, host, resynchronize } = setUp();
    clock.once('disruption', resynchronize);
    const sees = record(clock);
    host.migrate();
    await sees(
      ['disruption', 0n, 1n],
      ['status', 'synchronized', 'disrupted'],
      ['status', 'disrupted', 'synchronized'],
    );
  });

  test('a listener may close the clock', async () => {
    const { clock, host } = setUp();
    const sees = record(clock);
    clock.on('disruption', () => clock.close());
    host.restoreSnapshot();
    await sees(['disruption', 0n, 1n]);
  });
});
