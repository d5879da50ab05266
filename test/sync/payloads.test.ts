// One suite for everything that carries a payload.
import * as sync from '../../lib/sync';
import { closing, tempPath } from '../support/cleanup';
import { runScript } from '../support/processes';
import { runWorker, startWorker } from '../support/workers';

/** Each gives `write`, `read`, and what another thread passes to get the same. */
const RIGS = {
  SeqLock(sync, length, shared) {
    const it = shared ? sync.SeqLock.from(shared) : new sync.SeqLock(length);
    return { shared: it.buffer, write: (view) => it.write(view), read: (view) => it.read(view) };
  },
  Latch(sync, length, shared) {
    const it = shared ? sync.Latch.from(shared) : new sync.Latch(length);
    return { shared: it.buffer, write: (view) => it.write(view), read: (view) => it.read(view) };
  },
  FileLatch(sync, length, shared) {
    const it = shared
      ? sync.FileLatch.openReader(shared)
      : closing(sync.FileLatch.openWriter(tempPath(), length));
    return { shared: it.path, write: (view) => it.write(view), read: (view) => it.read(view) };
  },
  SPMCBuffer(sync, length, shared) {
    const it = shared ? sync.SPMCBuffer.from(shared) : sync.SPMCBuffer.zeroed(4, length);
    const { input, output } = it.split();
    const read = (view) => {
      new Uint8Array(view.buffer, view.byteOffset, view.byteLength).set(output.read());
      return view;
    };
    return { shared: it.buffer, write: (view) => input.write(view), read };
  },
};

const bytesOf = (view) => [...new Uint8Array(view.buffer, view.byteOffset, view.byteLength)];

describe.each(Object.keys(RIGS))('%s', (kind) => {
  const setUp = (length) => RIGS[kind](sync, length);

  test.each([1, 7, 64, 65, 5000])(
    'starts as zeros, and carries %i bytes at any offset',
    (length) => {
      const { read, write } = setUp(length);
      expect(read(new Uint8Array(length).fill(9))).toEqual(new Uint8Array(length));
      const source = Uint8Array.from({ length: length + 3 }, (_, i) => i * 7).subarray(3);
      write(new DataView(source.buffer, 3));
      const around = new Uint8Array(length + 2);
      read(around.subarray(1, -1));
      expect([...around]).toEqual([0, ...source, 0]);
    },
  );

  test('keeps every bit through any kind of view', () => {
    const { read, write } = setUp(16);
    // As floats these are signalling NaNs, which a copy by value would change.
    const { buffer } = BigUint64Array.of(0x7ff000007f800001n, 0xfff00000ff800002n);
    const kinds = [
      Float64Array,
      Float32Array,
      BigInt64Array,
      Int16Array,
      Uint8ClampedArray,
      DataView,
    ];
    for (const [Source, Target] of kinds.flatMap((a) => kinds.map((b) => [a, b]))) {
      write(Buffer.alloc(16));
      write(new Source(buffer));
      expect(bytesOf(read(new Target(new ArrayBuffer(16))))).toEqual([...new Uint8Array(buffer)]);
    }
  });

  test('refuses a wrong, detached or shrunk view, and changes nothing', () => {
    const { read, write } = setUp(8);
    write(Uint8Array.of(1, 2, 3, 4, 5, 6, 7, 8));
    const [detached, shrunk] = [
      new Uint8Array(8),
      new Uint8Array(new ArrayBuffer(8, { maxByteLength: 8 })),
    ];
    structuredClone(detached.buffer, { transfer: [detached.buffer] });
    shrunk.buffer.resize(4);

    for (const use of kind === 'SPMCBuffer' ? [write] : [write, read]) {
      expect(() => use(new Uint16Array(8))).toThrow(/must be 8 bytes long, not 16/);
      expect(() => use(detached)).toThrow(/detached/);
      expect(() => use(shrunk)).toThrow(RangeError);
      expect(() => use(new ArrayBuffer(8))).toThrow(TypeError);
    }
    expect([...shrunk, ...read(new Uint8Array(8))]).toEqual([0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 7, 8]);
  });

  test.each([0, 1.5, 2 ** 26 + 1, '8'])('refuses a length of %p', (length) => {
    expect(() => setUp(length)).toThrow(/byteLength must be/);
  });

  test('gives workers no torn or backward read', async () => {
    const { shared, write } = setUp(1024);
    const follow = (sync, { rig, kind, shared }) => {
      const { read } = eval(`({ ${rig} })`)[kind](sync, 1024, shared);
      const words = new Int32Array(256);
      let [changes, bad, last] = [0, 0, 0];
      for (let reads = 0; reads < 200_000 || changes < 200; reads++) {
        const [first] = read(words);
        if (first < last || words[128] !== first || words[255] !== first) bad++;
        if (first !== last) changes++;
        last = first;
      }
      return bad;
    };
    let results;
    const data = { rig: String(RIGS[kind]), kind, shared };
    Promise.all([runWorker(follow, data), runWorker(follow, data)]).then(
      (all) => (results = all),
      (error) => (results = error),
    );
    for (let [n, words] = [0, new Int32Array(256)]; !results; await new Promise(setImmediate)) {
      for (let i = 0; i < 1000; i++) write(words.fill(++n));
    }
    expect(results).toEqual([0, 0]);
  });
});

test.each(['SeqLock', 'Latch', 'SPMCBuffer'])(
  '%s stays whole under two writers, and after they are terminated',
  async (kind) => {
    const { shared, read, write } = RIGS[kind](sync, 2 ** 14);
    const scribble = (sync, { rig, kind, shared, step }, ready) => {
      const { write } = eval(`({ ${rig} })`)[kind](sync, 0, shared);
      ready();
      for (let [n, words] = [0, new Int32Array(2 ** 12)]; ;) write(words.fill((n += step)));
    };
    const writers = [1, -1].map((step) =>
      startWorker(scribble, { rig: String(RIGS[kind]), kind, shared, step }),
    );
    await Promise.all(writers.map(({ ready }) => ready));
    const words = new Int32Array(2 ** 12);
    const isWhole = () => read(words).every((word) => word === words[0]);
    expect(Array.from({ length: 2000 }, isWhole)).not.toContain(false);
    await Promise.all(writers.map(({ worker }) => worker.terminate()));
    expect(isWhole()).toBe(true);
    // A SeqLock's writer may have died holding the lock.
    if (kind !== 'SeqLock') write(words);
  },
);

test('from() takes only the buffer of its own kind', () => {
  const made = {
    SeqLock: new sync.SeqLock(8),
    Latch: new sync.Latch(8),
    SPMCBuffer: sync.SPMCBuffer.zeroed(1, 8),
    ...Object.fromEntries(
      ['SeqCount', 'SpinLock', 'Mutex', 'ReentrantLock', 'RwLock'].map((kind) => [
        kind,
        new sync[kind](),
      ]),
    ),
  };
  for (const [kind, { buffer }] of Object.entries(made)) {
    const longer = new SharedArrayBuffer(buffer.byteLength + 64);
    new Uint8Array(longer).set(new Uint8Array(buffer));
    const others = Object.values(made)
      .map((other) => other.buffer)
      .filter((other) => other !== buffer);
    for (const wrong of [
      ...others,
      longer,
      buffer.slice(0, 64),
      new SharedArrayBuffer(4),
      new ArrayBuffer(256),
      null,
    ]) {
      expect(() => sync[kind].from(wrong)).toThrow(TypeError);
    }
    expect(sync[kind].from(buffer).buffer).toBe(buffer);
  }
});

test('importing vmclock loads none of this', async () => {
  expect(
    await runScript(
      `return Object.keys(require.cache).filter((file) => file.includes('dist/sync'))`,
    ),
  ).toEqual([]);
});
