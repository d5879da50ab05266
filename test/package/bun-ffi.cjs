'use strict';
// Run by Bun: the hot calls go through its FFI and give right answers, on every thread.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');
const { setTimeout: sleep } = require('node:timers/promises');
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');

// Before the package loads, break the Node-API form of each hot call. Opening a clock uses that of
// readClock.
const root = path.dirname(require.resolve('vmclock/package.json'));
const files = ['build/Release', `prebuilds/linux-${process.arch}`].map(
  (folder) => `${root}/${folder}/vmclock.node`,
);
const addon = require(files.find((file) => fs.existsSync(file)));
const hotCalls = Object.keys(addon).filter((name) => addon.hotCallAddress(name));
assert.ok(hotCalls.includes('readBounds'));
for (const name of hotCalls.filter((name) => name !== 'readClock')) {
  addon[name] = () => assert.fail(`${name} went through Node-API`);
}

const { Clock, readCounter, VMClockShmReader } = require('vmclock');
const { SeqLock } = require('vmclock/sync');
const { FakeVMClock } = require('vmclock/testing');

const HOUR_MS = 3_600_000;

/** Reads two clocks an hour apart, often enough for the optimizing compiler to take the loop. */
function checkAnswers(paths) {
  const clocks = paths.map((path) => Clock.open({ source: 'vmclock', path }));
  const [lock, word] = [new SeqLock(4), new Int32Array(1)];
  for (let i = 0; i < 300_000; i++) {
    const [clock, offsetMs] = [clocks[i % 2], (i % 2) * HOUR_MS];
    const [beforeMs, { earliest, latest, status }, afterMs] = [Date.now(), clock.now(), Date.now()];
    assert.equal(status, 'synchronized');
    assert.ok(latest >= BigInt(beforeMs + offsetMs) * 1_000_000n);
    assert.ok(earliest <= BigInt(afterMs + offsetMs + 1) * 1_000_000n);
    assert.ok(clock.timeAt(readCounter()).latest > earliest);
    lock.write(Int32Array.of(i));
    assert.equal(lock.read(word)[0], i);
  }
}

const JOBS = {
  check(paths) {
    checkAnswers(paths);
    parentPort.postMessage('done');
  },
  spin([path]) {
    const clock = Clock.open({ source: 'vmclock', path });
    parentPort.postMessage('started');
    for (;;) clock.now();
  },
  // Once the writer stalls, this waits inside the hot call.
  wait([path]) {
    const reader = new VMClockShmReader(path, { timeoutMs: Infinity });
    parentPort.postMessage('started');
    for (;;) reader.snapshot();
  },
};

async function main() {
  const fakes = [new FakeVMClock(), new FakeVMClock()];
  fakes[1].setOffsetNs(HOUR_MS * 1e6);
  const paths = fakes.map(({ path }) => path);
  const start = async (job) => {
    const worker = new Worker(__filename, { workerData: { job, paths } });
    await once(worker, 'message');
    return worker;
  };

  const checked = start('check');
  checkAnswers(paths);
  await checked;
  for (const job of ['spin', 'wait', 'spin', 'wait']) {
    const worker = await start(job);
    await sleep(100);
    if (job === 'wait') fakes[0].stallUpdate();
    await sleep(20);
    await worker.terminate();
    if (job === 'wait') fakes[0].resumeUpdates();
  }
  checkAnswers(paths);
  console.log('ffi: ok');
}

if (isMainThread) main();
else JOBS[workerData.job](workerData.paths);
