import { setTimeout as sleep } from 'node:timers/promises';
import { Interval } from '../../lib';
import { ManualClock } from '../../lib/testing';
import { newFake, openClock, SEC } from '../support/clocks';
import { pretending, resultOf, startNode } from '../support/processes';
import { RIGS, withFollow } from '../support/rigs';

const MS = 1_000_000n;
const warnsOfStamp = (clock) =>
  clock.diagnostics().warnings.some(({ code }) => code === 'timestamp-ahead');

describe.each(RIGS)('%s', (_, newRig) => {
  const setUp = (options = {}) => withFollow(newRig(options));

  test('shares one rising sequence with timestamp()', async () => {
    const { clock } = setUp();
    const stamps = [clock.now().latest - 1n];
    for (const options of [undefined, {}, { resolutionNs: 1_000_000 }, { resolutionNs: 7n }]) {
      stamps.push(await clock.nextTimestamp(options), clock.timestamp());
    }
    expect(stamps.filter((ns, i) => i > 0 && ns <= stamps[i - 1])).toEqual([]);
    expect([stamps[5] % MS, stamps[7] % 7n]).toEqual([0n, 0n]);
  });

  test('waits out a migration, and gives the waiters their stamps in turn', async () => {
    const { clock, host, follow, resynchronize } = setUp();
    host.migrate();
    const stamps = follow(Promise.all([clock.nextTimestamp(), clock.nextTimestamp({})]));
    expect(await stamps.after(40)).toBe('pending');
    resynchronize();
    // A second migration, straight after the bound that would have ended waitForSync().
    host.migrate();
    expect(await stamps.after(40)).toBe('pending');
    resynchronize();
    const [first, second] = await stamps.end();
    expect([first < second, second < clock.timestamp()]).toEqual([true, true]);
  });

  test('maxErrorNs keeps a wide bound from pushing the stamps ahead', async () => {
    const { clock, follow, setErrorNs } = setUp({ errorNs: 500e6 });
    const maxErrorNs = Interval.errorNs(clock.now()) * 2n;
    setErrorNs(3e9);
    const stamp = follow(clock.nextTimestamp({ maxErrorNs }));
    expect(await stamp.after(40)).toBe('pending');
    setErrorNs(1000);
    // The bound may have been refreshed since, which takes back what it had grown by.
    expect(await stamp.end()).toBeLessThanOrEqual(clock.now().latest + 10n * MS);
    expect(warnsOfStamp(clock)).toBe(false);
    await expect(clock.waitForSync({ maxErrorNs })).resolves.toBeDefined();
  });

  test('without it they are pushed ahead, and the clock warns until it has caught up', async () => {
    const { clock, follow, setErrorNs } = setUp({ errorNs: 400e6 });
    const stamp = await clock.nextTimestamp();
    expect(warnsOfStamp(clock)).toBe(false);
    setErrorNs(1000);
    const warned = warnsOfStamp(clock);
    // Unless this process was held up until the clock had caught up.
    if (clock.isFuture(stamp - 20n * MS)) expect(warned).toBe(true);
    await follow(clock.waitUntilPast(stamp)).end();
    expect(warnsOfStamp(clock)).toBe(false);
  });

  test('`after` is waited for, and drags no other stamp forward', async () => {
    const { clock, follow } = setUp();
    const after = clock.now().latest + 150n * MS;
    const stamp = follow(clock.nextTimestamp({ after }).then((ns) => [ns, clock.isFuture(after)]));
    expect(clock.timestamp()).toBeLessThanOrEqual(clock.now().latest + 1n);
    const [ns, wasStillAhead] = await stamp.end();
    expect([ns > after, wasStillAhead]).toEqual([true, false]);
  });

  test('an `after` that is too far ahead is refused at once, or as soon as that is known', async () => {
    const { clock, host, follow, resynchronize } = setUp();
    const refusal = { code: 'ETIMEDOUT', message: expect.stringMatching(/`after` is .* too far/) };
    const after = clock.now().latest + 8n * 3600n * SEC;
    await expect(clock.nextTimestamp({ after })).rejects.toMatchObject(refusal);
    await expect(
      clock.nextTimestamp({ after: clock.now().latest + 20n * SEC, timeoutMs: 5000 }),
    ).rejects.toMatchObject(refusal);
    host.migrate();
    const stamp = follow(clock.nextTimestamp({ after }));
    resynchronize();
    expect(await stamp.end()).toMatchObject(refusal);
    expect(clock.timestamp()).toBeLessThan(after - 3600n * SEC);
  });

  test('it ends as the other waits do', async () => {
    const { clock, host, follow } = setUp();
    const aborted = clock.nextTimestamp({ signal: AbortSignal.abort('why') });
    await expect(aborted).rejects.toBe('why');
    host.migrate();
    const controller = new AbortController();
    const [timed, patient, signalled, endless] = [
      { timeoutMs: 20 },
      undefined,
      { signal: controller.signal },
      { timeoutMs: Infinity },
    ].map((options) => follow(clock.nextTimestamp(options)));
    controller.abort('why');
    expect(await signalled.end()).toBe('why');
    expect(await timed.end()).toMatchObject({ code: 'ETIMEDOUT' });
    expect(await patient.after(20_000)).toBe('pending');
    await patient.after(31_000);
    expect(await patient.end()).toMatchObject({ code: 'ETIMEDOUT' });
    clock.close();
    await expect(clock.nextTimestamp()).rejects.toMatchObject({ code: 'EBADF' });
    await sleep(0);
    expect(await endless.end()).toMatchObject({ code: 'EBADF' });
  });
});

test.each([100, undefined])(
  'a timeoutMs of %p covers all of its steps together',
  async (timeoutMs) => {
    const [clock, limitMs] = [new ManualClock({ now: 0n, errorNs: 0 }), timeoutMs ?? 30_000];
    clock.migrate();
    let endedAtMs;
    const after = BigInt(limitMs + 30) * MS;
    clock.nextTimestamp({ after, timeoutMs }).catch(() => (endedAtMs = clock.nowMs()));
    await clock.advance(60);
    clock.setStatus('synchronized');
    await clock.advance(limitMs);
    expect(endedAtMs).toBe(limitMs);
  },
);

test('its options may be changed while it waits', async () => {
  const [clock, options] = [new ManualClock({ now: 1n, errorNs: 0 }), { resolutionNs: 1000 }];
  clock.migrate();
  const stamp = clock.nextTimestamp(options);
  options.resolutionNs = 0;
  clock.setStatus('synchronized');
  expect(await stamp).toBe(1000n);
});

test('an `after` that is not ahead needs no wait', async () => {
  const clock = new ManualClock({ now: 0n, errorNs: 10 });
  expect(await clock.nextTimestamp({ after: 10n })).toBe(11n);
  expect(await clock.nextTimestamp({ after: 11n })).toBe(12n);
  expect(await clock.nextTimestamp({ after: -5n })).toBe(13n);
});

test.each([
  [1500n, [2000n, 3000n]],
  [2000n, [2000n, 3000n]],
  [-1500n, [-1000n, 0n]],
])('at %i ns, stamps round up to %p', async (now, stamps) => {
  const clock = new ManualClock({ now, errorNs: 0 });
  const next = () => clock.nextTimestamp({ resolutionNs: 1000 });
  expect([await next(), await next()]).toEqual(stamps);
});

test('a source that was 8 hours ahead for a moment leaves a warning', () => {
  const fake = newFake();
  const clock = openClock({ path: fake.path });
  fake.setOffsetNs(8 * 3600e9);
  clock.timestamp();
  fake.setOffsetNs(0);
  expect(warnsOfStamp(clock)).toBe(true);
});

test.each([
  [null, /options must be an object/],
  [{ resolution: 1000 }, /no "resolution"/],
  [{ resolutionNs: 0 }, /resolutionNs must be an integer from 1/],
  [{ resolutionNs: 2n ** 62n }, /resolutionNs/],
  [{ maxErrorNs: -1n }, /maxErrorNs must be zero or more/],
  [{ after: '5' }, /Timestamp.from/],
  [{ after: 2n ** 63n }, /after must be within/],
  [{ timeoutMs: NaN }, /timeoutMs/],
  [{ signal: {} }, /signal/],
])('%p is refused by name', async (options, message) => {
  await expect(new ManualClock().nextTimestamp(options as never)).rejects.toThrow(message);
});

test('off Linux, it and a signal say at once that there is no bound', async () => {
  const script = `
    const clock = require('vmclock').Clock.open();
    clock.nextTimestamp().catch(({ code }) =>
      console.log(JSON.stringify([code, clock.signalBefore(2n ** 62n).reason.code])));`;
  expect(await resultOf(startNode(['-e', script], pretending('darwin')))).toEqual([
    'ENOTSUP',
    'EAGAIN',
  ]);
});
