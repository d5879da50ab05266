'use strict';
const { once } = require('node:events');
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');
const sync = require('vmclock/sync');
const { allocatedBytes, heading, measure, report, row } = require('./harness');

const BYTES = 64;

/** The reads to compare, over buffers that the threads share. */
function readsOf(buffers) {
  const seqLock = sync.SeqLock.from(buffers.seqLock);
  const latch = sync.Latch.from(buffers.latch);
  const word = new Int32Array(buffers.plain, 0, 1);
  const count = new Int32Array(buffers.plain, 64, 1);
  const payload = new Uint8Array(buffers.plain, 128, BYTES);
  const target = new Uint8Array(BYTES);
  const payloadWords = new Int32Array(buffers.plain, 128, BYTES / 4);
  const targetWords = new Int32Array(target.buffer);
  return {
    // The cheapest that there is: it never sleeps, so it never notifies.
    'Atomics mutex': () => {
      while (Atomics.compareExchange(word, 0, 0, 1) !== 0);
      target.set(payload);
      Atomics.store(word, 0, 0);
      return target;
    },
    // JavaScript has no fence, so this is not safe on arm64.
    'JavaScript seqlock': () => {
      for (;;) {
        const begin = Atomics.load(count, 0);
        target.set(payload);
        if ((begin & 1) === 0 && Atomics.load(count, 0) === begin) return target;
      }
    },
    'JavaScript seqlock, atomic words': () => {
      for (;;) {
        const begin = Atomics.load(count, 0);
        for (let i = 0; i < BYTES / 4; i++) targetWords[i] = Atomics.load(payloadWords, i);
        if ((begin & 1) === 0 && Atomics.load(count, 0) === begin) return target;
      }
    },
    'SeqLock.read()': () => seqLock.read(target),
    'Latch.read()': () => latch.read(target),
  };
}

/** Echoes a message, or does whichever read the main thread is timing. */
function help({ buffers, choice }) {
  const reads = Object.values(readsOf(buffers));
  parentPort.on('message', (message) => {
    if (message !== 'read') return parentPort.postMessage(message);
    for (;;) reads[Atomics.load(choice, 0)]();
  });
}

async function roundTripsNs(worker) {
  const rounds = [];
  for (let round = 0; round < 31; round++) {
    const startMs = performance.now();
    for (let i = 0; i < 200; i++) {
      worker.postMessage(new Uint8Array(BYTES));
      await once(worker, 'message');
    }
    rounds.push(((performance.now() - startMs) * 1e6) / 200);
  }
  return rounds;
}

async function payloadReads() {
  const buffers = {
    seqLock: new sync.SeqLock(BYTES).buffer,
    latch: new sync.Latch(BYTES).buffer,
    plain: new SharedArrayBuffer(128 + BYTES),
  };
  const choice = new Int32Array(new SharedArrayBuffer(4));
  const worker = new Worker(__filename, { workerData: { buffers, choice } });
  const reads = readsOf(buffers);
  const ours = ['SeqLock.read()', 'Latch.read()'];

  heading('Reading 64 bytes');
  const alone = { postMessage: await roundTripsNs(worker), ...measure(reads) };
  for (const name of [
    'postMessage',
    'Atomics mutex',
    'JavaScript seqlock',
    'JavaScript seqlock, atomic words',
  ])
    report(alone, name);
  for (const name of ours) {
    report(alone, name, 'Atomics mutex', 0.9);
    report(alone, name, 'JavaScript seqlock');
    report(alone, name, 'postMessage', 1 / 50);
    row(`${name} allocates`, `${allocatedBytes(reads[name])} B`);
  }

  heading('Reading 64 bytes, with a second thread reading too');
  worker.postMessage('read');
  const paired = measure(reads, (name) =>
    Atomics.store(choice, 0, Object.keys(reads).indexOf(name)),
  );
  for (const name of ['Atomics mutex', 'JavaScript seqlock', 'JavaScript seqlock, atomic words'])
    report(paired, name);
  for (const name of ours) report(paired, name, 'Atomics mutex', 0.5);
  await worker.terminate();
}

function spmcReads() {
  const word = new Int32Array(new SharedArrayBuffer(4));
  const [small, large] = [64, 2 ** 20].map(
    (bytes) => sync.SPMCBuffer.zeroed(2, bytes).split().output,
  );
  const results = measure({
    'Atomics.load': () => Atomics.load(word, 0),
    'read() of 64 B': () => small.read(),
    'read() of 1 MiB': () => large.read(),
  });
  heading('An SPMCBuffer with nothing new');
  for (const name of ['read() of 64 B', 'read() of 1 MiB'])
    report(results, name, 'Atomics.load', 1.5);
}

function locks() {
  const word = new Int32Array(new SharedArrayBuffer(4));
  const [spin, mutex, reentrant, rw] = [
    sync.SpinLock,
    sync.Mutex,
    sync.ReentrantLock,
    sync.RwLock,
  ].map((Lock) => new Lock());
  const calls = {
    SpinLock: () => (spin.lock(), spin.unlock()),
    Mutex: () => (mutex.lock(), mutex.unlock()),
    ReentrantLock: () => (reentrant.lock(), reentrant.unlock()),
    'RwLock, writing': () => (rw.lock(), rw.unlock()),
    'RwLock, reading': () => (rw.readLock(), rw.readUnlock()),
  };
  const bare = () => (Atomics.compareExchange(word, 0, 0, 1), Atomics.store(word, 0, 0));
  const results = measure({ 'compareExchange and store': bare, ...calls });
  heading('Uncontended lock and unlock');
  for (const name of Object.keys(calls)) report(results, name, 'compareExchange and store', 1.5);
}

function invalidations() {
  let told = 0;
  const tell = () => told++;
  /** Goes round `targets` subscribers that are spread evenly among `count`, in a scattered order. */
  const among = (count, targets) => {
    const notifier = new sync.IntervalNotifier();
    for (let i = 0; i < count; i++) notifier.subscribe(i * 10, i * 10 + 10, tell);
    let next = 0;
    return () => {
      next = (next + 7919) % targets;
      const start = next * (count / targets) * 10;
      notifier.tryInvalidateStart(start, start + 5).finish();
      return told;
    };
  };
  const results = measure({
    'among 1,000': among(1000, 1000),
    'among 100,000, of which 1,000 are hit': among(100_000, 1000),
    'among 100,000, all hit, so out of cache': among(100_000, 100_000),
  });
  heading('Invalidating a range with one subscriber');
  const [baseline, ...others] = Object.keys(results);
  report(results, baseline);
  for (const name of others) report(results, name, baseline, 3);
}

if (isMainThread) payloadReads().then(spmcReads).then(locks).then(invalidations);
else help(workerData);
