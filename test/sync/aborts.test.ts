// Aborts at each microtask around the moment when a wait gets its way, and promises of other makes.
import { setImmediate as turn } from 'node:timers/promises';
import { IntervalNotifier, Mutex, RwLock } from '../../lib/sync';

async function microtasks(count) {
  for (let i = 0; i < count; i++) await null;
}

/** Each begins a wait, which calls `begun` once it is through, and lets it go. */
const SCENES = {
  'withLockAsync on a free lock': (signal, begun) => {
    const lock = new Mutex();
    return { wait: lock.withLockAsync(begun, { signal }), isFree: () => lock.tryLock() };
  },
  'withLockAsync behind another': (signal, begun) => {
    const lock = new Mutex();
    const ahead = lock.lockAsync();
    const wait = lock.withLockAsync(begun, { signal });
    void ahead.then(() => lock.unlock());
    return { wait, isFree: () => lock.tryLock() };
  },
  invalidate: (signal, begun) => {
    const notifier = new IntervalNotifier();
    const subscription = notifier.subscribe(0, 1, async () => {});
    const wait = notifier.invalidate(0, 1, begun, { signal });
    return { wait, isFree: () => subscription.readBegin({ timeoutMs: 0 }).then(() => true) };
  },
};

test.each(Object.keys(SCENES))(
  '%s rejects on abort unless its callback has begun',
  async (name) => {
    const outcomes = new Set();
    for (let delay = 0; delay < 30; delay++) {
      const [controller, begun] = [new AbortController(), jest.fn()];
      const { wait, isFree } = SCENES[name](controller.signal, begun);
      const outcome = wait.then(() => 'ran').catch((error) => error.name);
      if (delay > 0) await microtasks(delay - 1);
      const expected = begun.mock.calls.length > 0 ? 'ran' : 'AbortError';
      controller.abort();
      expect(await outcome).toBe(expected);
      expect(begun.mock.calls.length > 0).toBe(expected === 'ran');
      expect(await isFree()).toBe(true);
      outcomes.add(expected);
    }
    expect(outcomes).toContain('AbortError');
  },
);

test('a lock that is taken but not yet handed over is given back on abort', async () => {
  const [lock, controller] = [new RwLock(), new AbortController()];
  const wait = lock.lockAsync({ signal: controller.signal });
  controller.abort();
  await expect(wait).rejects.toMatchObject({ name: 'AbortError' });
  expect(lock.isWriteLocked()).toBe(false);
});

test('an earlier listener cannot hide an abort', async () => {
  const [lock, controller] = [new Mutex(), new AbortController()];
  controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  lock.lock();
  void lock.lockAsync({ timeoutMs: Infinity }).then(() => lock.unlock());
  const wait = lock.lockAsync({ signal: controller.signal, timeoutMs: Infinity });
  controller.abort();
  await expect(wait).rejects.toMatchObject({ name: 'AbortError' });
  lock.unlock();
});

test("a subscriber's promise is awaited whatever its make", async () => {
  const [notifier, order] = [new IntervalNotifier(), []];
  let fails = false;
  notifier.subscribe(0, 1, () => ({
    then(resolve, reject) {
      setImmediate(() => (fails ? reject(new Error('failed')) : resolve(order.push('flushed'))));
    },
  }));
  await notifier.invalidate(0, 1, () => order.push('changed'));
  expect(order).toEqual(['flushed', 'changed']);
  expect(notifier.tryInvalidateStart(0, 1)).toBeUndefined();
  await turn();
  await turn();
  fails = true;
  await expect(notifier.invalidateStart(0, 1)).rejects.toThrow('failed');
});
