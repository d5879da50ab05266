// One suite for every Lock, and then what only some of them have.
import { setTimeout as sleep } from 'node:timers/promises';
import * as sync from '../../../lib/sync';
import { Deadline } from '../../../lib/sync/blocking';
import { thrownBy } from '../../support/clocks';
import { eventually } from '../../support/processes';
import { runWorker, sharedInts, startWorker } from '../../support/workers';

const { Lock, Mutex, ReentrantLock, RwLock } = sync;

describe.each(['SpinLock', 'Mutex', 'ReentrantLock', 'RwLock'])('%s', (kind) => {
  const setUp = () => {
    const lock = new sync[kind]();
    return { lock, data: { kind, buffer: lock.buffer } };
  };
  const tryElsewhere = (data) =>
    runWorker((sync, { kind, buffer }) => {
      const lock = sync[kind].from(buffer);
      return lock.tryLock() && (lock.unlock(), true);
    }, data);

  test('loses no update among three threads', async () => {
    const { data } = setUp();
    const [total, started] = [sharedInts(), sharedInts()];
    const add = (sync, { kind, buffer, total, started }) => {
      const lock = sync[kind].from(buffer);
      Atomics.add(started, 0, 1);
      while (Atomics.load(started, 0) < 3);
      for (let i = 0; i < 200_000; i++)
        lock.withLock(() => Atomics.store(total, 0, Atomics.load(total, 0) + 1));
    };
    await Promise.all([1, 2, 3].map(() => runWorker(add, { ...data, total, started })));
    expect(total[0]).toBe(600_000);
  });

  test('keeps other threads out, who can neither unlock it nor wait for ever', async () => {
    const { lock, data } = setUp();
    lock.lock();
    const answers = await runWorker((sync, { kind, buffer }) => {
      const lock = sync[kind].from(buffer);
      const codes = [() => lock.unlock(), () => lock.lock({ timeoutMs: 30 })].map((action) => {
        try {
          return action();
        } catch (error) {
          return error.code;
        }
      });
      return [lock.tryLock(), lock.isHeld(), ...codes];
    }, data);
    expect(answers).toEqual([false, false, 'EPERM', 'ETIMEDOUT']);
    lock.unlock();
    expect(await tryElsewhere(data)).toBe(true);
    expect(thrownBy(() => lock.unlock()).kind).toBe('LockNotHeld');
  });

  test('is released by withLock and by a guard, whatever happens', async () => {
    const { lock, data } = setUp();
    expect(lock.withLock(() => lock.isHeld())).toBe(true);
    expect(() => lock.withLock(() => JSON.parse('{'))).toThrow(/JSON/);
    expect(() => lock.withLock(async () => {})).toThrow(/must be synchronous/);
    const guard = lock.guard();
    expect(await tryElsewhere(data)).toBe(false);
    guard[Symbol.dispose]();
    guard[Symbol.dispose]();
    expect(await tryElsewhere(data)).toBe(true);
  });

  test('survives a waiter that is terminated', async () => {
    const { lock, data } = setUp();
    lock.lock();
    const wait = (sync, { kind, buffer }, ready) => {
      ready();
      return sync[kind].from(buffer).withLock(() => 'locked', { timeoutMs: Infinity });
    };
    const [doomed, patient] = [startWorker(wait, data), startWorker(wait, data)];
    await Promise.all([doomed.ready, patient.ready, sleep(50)]);
    await doomed.worker.terminate();
    lock.unlock();
    expect(await patient.result).toBe('locked');
    lock.lock();
  });

  test('stays locked when its holder ends, for later workers too', async () => {
    const { data } = setUp();
    const { worker, result } = startWorker(
      (sync, { kind, buffer }) => sync[kind].from(buffer).lock(),
      data,
    );
    await result;
    await worker.terminate();
    expect(await tryElsewhere(data)).toBe(false);
  });

  if (kind !== 'ReentrantLock') {
    test('refuses to wait for itself', () => {
      const { lock } = setUp();
      lock.lock();
      expect([lock.tryLock(), thrownBy(() => lock.lock()).code]).toEqual([false, 'EDEADLK']);
    });
  }

  if (kind !== 'SpinLock') {
    test('cannot be kept from a waiter by a thread that takes it straight back', async () => {
      const { lock, data } = setUp();
      const hog = (sync, { kind, buffer }, ready) => {
        const [lock, nap] = [sync[kind].from(buffer), new Int32Array(new SharedArrayBuffer(4))];
        for (ready(); ;) lock.withLock(() => Atomics.wait(nap, 0, 0, 3));
      };
      await startWorker(hog, data).ready;
      for (let i = 0; i < 30; i++) {
        await sleep(2);
        expect(lock.withLock(() => lock.isHeld(), { timeoutMs: 10_000 })).toBe(true);
      }
    });
  }
});

test("a user's own lock gets the rest of the interface", () => {
  class Flag extends Lock {
    state = 'free';
    tryLock = () => this.state === 'free' && Boolean((this.state = 'mine'));
    unlock = () => void (this.state = 'free');
    isHeld = () => this.state === 'mine';
  }
  const lock = new Flag();
  expect([lock.withLock(() => lock.state), lock.state]).toEqual(['mine', 'free']);
  lock.state = 'theirs';
  expect(thrownBy(() => lock.guard({ timeoutMs: 5 })).code).toBe('ETIMEDOUT');
});

describe.each([Mutex, RwLock])('the async acquire of %p', (Kind) => {
  test("serves one thread's tasks in order, past one that gives up", async () => {
    const [lock, order] = [new Kind(), []];
    const controller = new AbortController();
    lock.lock();
    const tasks = Array.from({ length: 200 }, (_, i) => {
      const options = [{ timeoutMs: 5 }, { signal: controller.signal }][i - 1];
      const task = async () => order.push(i) + (i < 5 ? await sleep(1, 0) : 0) + order.push(i);
      return lock.withLockAsync(task, options).catch((error) => error.kind ?? error.name);
    });
    controller.abort();
    expect(await Promise.all(tasks.slice(1, 3))).toEqual(['WaitTimedOut', 'AbortError']);
    lock.unlock();
    await Promise.all(tasks);
    expect(order).toEqual(tasks.flatMap((_, i) => (i === 1 || i === 2 ? [] : [i, i])));
  });

  test('puts one who has waited long ahead of a newcomer', async () => {
    const lock = new Kind();
    const [waiter, newcomer, order] = [Kind.from(lock.buffer), Kind.from(lock.buffer), []];
    lock.lock();
    const waiting = waiter.withLockAsync(() => order.push('waiter'));
    // The waiter's second sleep is the one that it begins as starving.
    const sleeps = jest.spyOn(Atomics, 'waitAsync');
    await eventually(() => expect(sleeps.mock.calls.some(([, , , ms]) => ms > 1)).toBe(true));
    sleeps.mockRestore();
    lock.unlock();
    // A newcomer that is held up for a millisecond has waited long itself, so its time stands still.
    const waited = jest.spyOn(Deadline.prototype, 'waitedMs', 'get').mockReturnValue(0);
    const arriving = newcomer.withLockAsync(() => order.push('newcomer'));
    waited.mockRestore();
    expect(lock.isHeld()).toBe(false);
    await Promise.all([waiting, arriving]);
    expect(order).toHaveLength(2);
  });

  test('keeps its thread alive until another unlocks', async () => {
    const lock = new Kind();
    lock.lock();
    const wait = (sync, { kind, buffer }, ready) => {
      ready();
      return sync[kind].from(buffer).withLockAsync(() => 'locked');
    };
    const { ready, result } = startWorker(wait, { kind: Kind.name, buffer: lock.buffer });
    await ready;
    await sleep(120);
    lock.unlock();
    expect(await result).toBe('locked');
  });
});

test('a ReentrantLock counts, through any handle, up to its limit', () => {
  const lock = new ReentrantLock();
  const again = ReentrantLock.from(lock.buffer);
  lock.lock();
  again.lock();
  lock.unlock();
  expect(lock.isHeld()).toBe(true);
  lock.unlock();
  expect(again.isHeld()).toBe(false);

  const overflow = (sync) => {
    const lock = new sync.ReentrantLock();
    for (let depth = 0; ; depth++) {
      try {
        lock.lock();
      } catch (error) {
        return [depth, error.name];
      }
    }
  };
  return expect(runWorker(overflow)).resolves.toEqual([2 ** 25 - 1, 'RangeError']);
});

describe('RwLock', () => {
  const write = (sync, { buffer }) => sync.RwLock.from(buffer).withLock(() => 'written');
  const untilWriterWaits = (lock) =>
    eventually(() => expect(lock.tryReadLock() && (lock.readUnlock(), true)).toBe(false));

  test('lets in many readers or one writer', async () => {
    const lock = new RwLock();
    const other = RwLock.from(lock.buffer);
    const guard = lock.readGuard();
    await other.readLockAsync();
    expect([lock.tryLock(), lock.isWriteLocked()]).toEqual([false, false]);
    expect([thrownBy(() => lock.lock()).code, thrownBy(() => lock.unlock()).code]).toEqual([
      'EDEADLK',
      'EPERM',
    ]);
    guard[Symbol.dispose]();
    expect(thrownBy(() => lock.readUnlock()).code).toBe('EPERM');
    other.readUnlock();
    expect([lock.tryLock(), other.isWriteLocked(), other.tryReadLock()]).toEqual([
      true,
      true,
      false,
    ]);
    expect(thrownBy(() => lock.readLock()).code).toBe('EDEADLK');
  });

  test('a waiting writer holds back new readers, but not one who has it already', async () => {
    const lock = new RwLock();
    lock.readLock();
    const written = runWorker(write, { buffer: lock.buffer });
    await untilWriterWaits(lock);
    expect(lock.withReadLock(() => 'again')).toBe('again');
    lock.readUnlock();
    expect(await written).toBe('written');
  });

  test("a reader that never waited does not use up a waiting one's turn", async () => {
    const lock = new RwLock();
    lock.lock();
    const reading = lock.readLockAsync();
    lock.unlock();
    lock.withReadLock(() => {});
    const writer = RwLock.from(lock.buffer);
    const writing = writer.lockAsync();
    expect(writer.isHeld()).toBe(false);
    await Promise.all([reading.then(() => lock.readUnlock()), writing.then(() => writer.unlock())]);
  });

  test('a writer that is terminated or gives up in its wait lets readers back in', async () => {
    const lock = new RwLock();
    const other = RwLock.from(lock.buffer);
    lock.readLock();
    await expect(other.lockAsync({ timeoutMs: 5 })).rejects.toMatchObject({ code: 'ETIMEDOUT' });
    expect(other.withReadLock(() => 'read', { timeoutMs: 0 })).toBe('read');

    const { worker } = startWorker(write, { buffer: lock.buffer });
    await untilWriterWaits(other);
    await worker.terminate();
    expect(other.withReadLock(() => 'read')).toBe('read');
  });

  test.each([
    ['withLock', 'withReadLock'],
    ['withReadLock', 'withLock'],
  ])(
    '%s is not starved by threads that are always in %s, and sees no torn data',
    async (ours, theirs) => {
      const [lock, pair] = [new RwLock(), sharedInts(2)];
      const hog = (sync, { buffer, theirs, pair }, ready) => {
        const [lock, nap] = [sync.RwLock.from(buffer), new Int32Array(new SharedArrayBuffer(4))];
        for (ready(); ;) {
          lock[theirs](() => {
            Atomics.add(pair, 0, 1);
            Atomics.wait(nap, 0, 0, 3);
            Atomics.add(pair, 1, 1);
          });
        }
      };
      await Promise.all(
        [1, 2, 3].map(() => startWorker(hog, { buffer: lock.buffer, theirs, pair }).ready),
      );
      for (let i = 0; i < 30; i++) {
        await sleep(2);
        expect(lock[ours](() => pair[0] - pair[1], { timeoutMs: 10_000 })).toBe(0);
      }
    },
  );
});
