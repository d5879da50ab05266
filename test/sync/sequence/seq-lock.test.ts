import * as sync from '../../../lib/sync';
import { thrownBy } from '../../support/clocks';
import { runWorker, sharedInts, startWorker } from '../../support/workers';

const { Mutex, SeqCount, SeqLock } = sync;

describe('SeqCount', () => {
  test.each([
    ['a write', (count) => (count.writeBegin(), count.writeEnd())],
    ['invalidate()', (count) => count.invalidate()],
    ['barrier()', (count) => count.barrier()],
  ])('%s fails the read in progress, and not the next', (_, change) => {
    const count = new SeqCount();
    const begin = count.readBegin();
    expect(count.readRetry(begin)).toBe(false);
    change(SeqCount.from(count.buffer));
    expect([count.readRetry(begin), count.readRetry(count.readBegin())]).toEqual([true, false]);
  });

  test('a write left open times readers out, until another writer takes it over', async () => {
    const count = new SeqCount();
    await runWorker((sync, buffer) => sync.SeqCount.from(buffer).writeBegin(), count.buffer);
    expect(thrownBy(() => count.readBegin({ timeoutMs: 10 })).code).toBe('ETIMEDOUT');
    expect(thrownBy(() => count.writeEnd()).code).toBe('EPERM');
    count.writeBegin();
    expect(thrownBy(() => count.writeBegin()).code).toBe('EDEADLK');
    count.writeEnd();
    expect(count.readBegin()).toBe(2);
  });

  test('a write needs the associated lock', () => {
    const lock = new Mutex();
    const count = new SeqCount({ lock });
    for (const method of ['writeBegin', 'invalidate', 'barrier']) {
      expect(thrownBy(() => count[method]()).kind).toBe('LockNotHeld');
    }
    expect(() => SeqCount.from(count.buffer).writeBegin()).toThrow(/pass it here too/);
    lock.withLock(() => SeqCount.from(count.buffer, { lock }).invalidate());
    expect(count.readBegin()).toBe(2);
  });

  test('guards plain memory against a writing worker', async () => {
    const [count, words] = [new SeqCount(), sharedInts(64)];
    const write = (sync, { buffer, words }, ready) => {
      const count = sync.SeqCount.from(buffer);
      ready();
      for (let n = 1; ; n++) {
        count.writeBegin();
        words.fill(n);
        count.writeEnd();
        for (let pause = 0; pause < 20; pause++) Atomics.load(words, 0);
      }
    };
    await startWorker(write, { buffer: count.buffer, words }).ready;
    let [torn, retries] = [0, 0];
    for (let reads = 0; reads < 50_000 || retries === 0; reads++) {
      const begin = count.readBegin();
      const difference = words[0] - words[63];
      if (count.readRetry(begin)) retries++;
      else if (difference !== 0) torn++;
    }
    expect(torn).toBe(0);
  });
});

describe('SeqLock', () => {
  test.each([undefined, 'SpinLock', 'Mutex', 'ReentrantLock', 'RwLock'])(
    'loses no update with the lock %s',
    async (kind) => {
      const lock = kind && new sync[kind]();
      const seqLock = new SeqLock(8, { lock });
      const add = (sync, { kind, buffer, lockBuffer }) => {
        const seqLock = sync.SeqLock.from(buffer, { lock: kind && sync[kind].from(lockBuffer) });
        for (let i = 0; i < 20_000; i++)
          seqLock.update((bytes) => new Float64Array(bytes.buffer)[0]++);
      };
      const data = { kind, buffer: seqLock.buffer, lockBuffer: lock?.buffer };
      await Promise.all([1, 2, 3].map(() => runWorker(add, data)));
      expect(seqLock.read(new Float64Array(1))[0]).toBe(60_000);
    },
  );

  test('an update that fails changes nothing, and lets go of the lock', () => {
    const seqLock = new SeqLock(1);
    expect(() => seqLock.update((bytes) => bytes.fill(1) && JSON.parse('{'))).toThrow(/JSON/);
    expect(() => seqLock.update(async (bytes) => bytes.fill(1))).toThrow(/synchronous/);
    expect(() =>
      seqLock.update((bytes) => structuredClone(0, { transfer: [bytes.buffer] })),
    ).toThrow(/detached/);
    expect(seqLock.update((bytes) => (bytes[0] += 5) + seqLock.readWith(([byte]) => byte))).toBe(5);
    expect(seqLock.readWith(([byte]) => byte)).toBe(5);
  });

  test('a write inside an update is refused, even with a reentrant lock', () => {
    const seqLock = new SeqLock(1, { lock: new sync.ReentrantLock() });
    for (const inner of [() => seqLock.write(Uint8Array.of(1)), () => seqLock.update(() => {})]) {
      expect(thrownBy(() => seqLock.update(inner)).code).toBe('EDEADLK');
    }
  });

  test('only the exclusive read needs the lock while nobody writes', async () => {
    const lock = new Mutex();
    const seqLock = new SeqLock(1, { lock });
    seqLock.write(Uint8Array.of(3));
    expect(seqLock.readExclusive(new Uint8Array(1))[0]).toBe(3);
    await runWorker((sync, buffer) => sync.Mutex.from(buffer).lock(), lock.buffer);
    expect([seqLock.read(new Uint8Array(1))[0], seqLock.readOrLock(new Uint8Array(1))[0]]).toEqual([
      3, 3,
    ]);
    for (const method of ['readExclusive', 'write']) {
      expect(thrownBy(() => seqLock[method](new Uint8Array(1), { timeoutMs: 5 })).code).toBe(
        'ETIMEDOUT',
      );
    }
  });

  test('readOrLock gets through constant writes, by way of the lock', async () => {
    const lock = new Mutex();
    const seqLock = new SeqLock(2 ** 20, { lock });
    const write = (sync, { buffer, lockBuffer }, ready) => {
      const seqLock = sync.SeqLock.from(buffer, { lock: sync.Mutex.from(lockBuffer) });
      ready();
      for (let [n, words] = [0, new Int32Array(2 ** 18)]; ;) seqLock.write(words.fill(++n));
    };
    await startWorker(write, { buffer: seqLock.buffer, lockBuffer: lock.buffer }).ready;
    const [locked, words] = [jest.spyOn(lock, 'lock'), new Int32Array(2 ** 18)];
    while (locked.mock.calls.length < 5) expect(seqLock.readOrLock(words)[0]).toBe(words.at(-1));
  });

  test('a writer must bring the same lock, and a reader needs none', () => {
    const { buffer } = new SeqLock(1, { lock: new Mutex() });
    expect(SeqLock.from(buffer).read(new Uint8Array(1))[0]).toBe(0);
    expect(() => SeqLock.from(buffer).write(new Uint8Array(1))).toThrow(
      /from\(buffer, \{ lock \}\)/,
    );
    expect(() => SeqLock.from(buffer).readOrLock(new Uint8Array(1))).toThrow(TypeError);
    expect(() => SeqLock.from(buffer, { lock: new Mutex() })).toThrow(
      /the one that this buffer was made with/,
    );
    expect(() => new SeqLock(1, { lock: {} as never })).toThrow(/lock must be a Lock/);
  });
});
