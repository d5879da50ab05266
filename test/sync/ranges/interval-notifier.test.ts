import { setImmediate as turn } from 'node:timers/promises';
import * as fc from 'fast-check';
import { IntervalNotifier } from '../../../lib/sync';
import { IntervalTree } from '../../../lib/sync/ranges/interval-tree';

const overlap = (a, b) => a.start < b.end && b.start < a.end;
const ranges = (most) =>
  fc
    .tuple(fc.nat(most), fc.oneof(fc.nat(3), fc.nat(most)))
    .map(([start, length]) => ({ start, end: start + length + 1 }));
const isSettled = (promise) =>
  Promise.race([
    promise.then(
      () => true,
      () => true,
    ),
    turn(false),
  ]);

test('the tree finds what a plain list finds, as it grows and empties', () => {
  const items = fc.array(fc.tuple(ranges(300), fc.nat()), { minLength: 400, maxLength: 700 });
  const property = (items) => {
    const [tree, list] = [new IntervalTree(), []];
    const check = (range) => {
      const ids = (found) =>
        found
          .map(({ id }) => id)
          .sort()
          .join();
      expect(ids(tree.overlapping(range))).toBe(ids(list.filter((item) => overlap(item, range))));
    };
    items.forEach(([range], id) => {
      list.push({ ...range, id });
      tree.insert(list.at(-1));
      if (id % 9 === 0) check(range);
    });
    for (const [range, pick] of items) {
      tree.remove(list.splice(pick % list.length, 1)[0]);
      if (pick % 9 === 0 || list.length < 20) check(range);
    }
  };
  fc.assert(fc.property(items, property), { numRuns: 15 });
});

test('the notifier behaves as a plain list does', async () => {
  const actions = fc.constantFrom('subscribe', 'subscribe', 'close', 'start', 'finish', 'read');
  const steps = fc.array(fc.tuple(actions, ranges(30), fc.nat()), { minLength: 20, maxLength: 80 });
  const property = async (steps) => {
    const [notifier, subscribers, running] = [new IntervalNotifier(), [], []];
    for (const [action, range, pick] of steps) {
      const picked = subscribers[pick % subscribers.length];
      if (action === 'subscribe') {
        const entry = { ...range, told: 0, expected: 0, subscription: undefined };
        entry.subscription = notifier.subscribe(range.start, range.end, () => entry.told++);
        subscribers.push(entry);
      } else if (action === 'close' && picked) {
        picked.subscription.close();
        picked.closed = true;
      } else if (action === 'start') {
        const { start, end } = range;
        running.push(
          pick % 2
            ? notifier.tryInvalidateStart(start, end)
            : await notifier.invalidateStart(start, end),
        );
        for (const entry of subscribers)
          if (!entry.closed && overlap(entry, range)) entry.expected++;
      } else if (action === 'finish') {
        running.splice(pick % running.length, 1)[0]?.finish();
      } else if (picked && !picked.closed) {
        const controller = new AbortController();
        const begin = picked.subscription.readBegin({ signal: controller.signal });
        const free = !running.some((each) => overlap(each, picked));
        expect(await isSettled(begin)).toBe(free);
        controller.abort();
        if (free) picked.read = { begin: await begin, toldBefore: picked.expected };
      }
      for (const { told, expected, read, closed, subscription } of subscribers) {
        expect(told).toBe(expected);
        if (read)
          expect(subscription.readRetry(read.begin)).toBe(!!closed || expected > read.toldBefore);
      }
    }
  };
  await fc.assert(fc.asyncProperty(steps, property), { numRuns: 60 });
});

test('a read waits out overlapping invalidations, or times out', async () => {
  const notifier = new IntervalNotifier();
  const subscription = notifier.subscribe(0, 10, () => {});
  const [first, second] = [
    notifier.tryInvalidateStart(0, 5),
    notifier.tryInvalidateStart(9, Infinity),
  ];
  const begin = subscription.readBegin();
  first.finish();
  first.finish();
  await expect(subscription.readBegin({ timeoutMs: 5 })).rejects.toMatchObject({
    code: 'ETIMEDOUT',
  });
  expect(await isSettled(begin)).toBe(false);
  second[Symbol.dispose]();
  expect(subscription.readRetry(await begin)).toBe(false);
});

test('a subscriber can refuse a non-blocking invalidation, and hold up a blocking one', async () => {
  const [notifier, order] = [new IntervalNotifier(), []];
  const subscription = notifier.subscribe(
    0,
    10,
    ({ blocking }) => blocking && turn().then(() => order.push('flushed')),
  );
  expect(notifier.tryInvalidateStart(0, 1)).toBeUndefined();
  expect(await isSettled(subscription.readBegin())).toBe(true);
  await notifier.invalidate(0, 1, () => order.push('changed'));
  expect(order).toEqual(['flushed', 'changed']);
});

test('a callback that throws or hangs ends the invalidation, and the others are still told', async () => {
  const [notifier, told] = [new IntervalNotifier(), jest.fn()];
  notifier.subscribe(0, 5, () => JSON.parse('{'));
  notifier.subscribe(20, 30, () => new Promise(() => {}));
  const subscription = notifier.subscribe(1, 30, told);
  await expect(notifier.invalidateStart(0, 2)).rejects.toThrow(/JSON/);
  await expect(notifier.invalidateStart(20, 21, { timeoutMs: 5 })).rejects.toMatchObject({
    code: 'ETIMEDOUT',
  });
  expect(() => notifier.tryInvalidateStart(0, 1)).toThrow(/JSON/);
  expect([told.mock.calls.length, await isSettled(subscription.readBegin())]).toEqual([2, true]);
});

test('release tells everyone, and ends their reads', async () => {
  const [notifier, told] = [new IntervalNotifier(), jest.fn()];
  const early = notifier.subscribe(0, 1, told);
  const begin = await early.readBegin();
  notifier.tryInvalidateStart(5, 6);
  const waiting = notifier
    .subscribe(5, 6, told)
    .readBegin()
    .catch(({ code }) => code);
  await notifier.release();
  await notifier.release();
  expect(told.mock.calls.map(([{ reason }]) => reason)).toEqual(['release', 'release']);
  expect([early.readRetry(begin), await waiting]).toEqual([true, 'EBADF']);
  expect(() => notifier.subscribe(0, 1, told)).toThrow(/EBADF/);
});

test('refuses an empty or fractional range', () => {
  expect(() => new IntervalNotifier().subscribe(5, 5, () => {})).toThrow(/end must be/);
  expect(() => new IntervalNotifier().tryInvalidateStart(0.5, 5)).toThrow(/start must be/);
});
