'use strict';
// now() while another thread is busy with the same page, and its slowest calls.
const { once } = require('node:events');
const { isMainThread, parentPort, Worker, workerData } = require('node:worker_threads');
const { Clock, VMClockShmReader, VMClockShmWriter } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { heading, measure, percentile, report, row } = require('./harness');

const jobs = {
  write({ path, body }) {
    const writer = new VMClockShmWriter(path);
    const nap = new Int32Array(new SharedArrayBuffer(4));
    parentPort.postMessage('ready');
    for (let dueMs = performance.now(); ; dueMs += 1) {
      Atomics.wait(nap, 0, 0, dueMs - performance.now());
      writer.write({ ...body, disruptionMarker: body.disruptionMarker++ });
    }
  },
  read({ path }) {
    const clock = Clock.open({ source: 'vmclock', path });
    parentPort.postMessage('ready');
    for (;;) clock.now();
  },
};

/** Each call timed on its own, so each figure includes one reading of the timer. */
function tailNs(calls) {
  const SAMPLES = 1_000_000;
  const samples = calls.map(() => new Float64Array(SAMPLES));
  const results = [];
  for (let i = 0; i < SAMPLES; i++) {
    for (let which = 0; which < calls.length; which++) {
      const startMs = performance.now();
      results[i & 255] = calls[which]();
      samples[which][i] = (performance.now() - startMs) * 1e6;
    }
  }
  return samples.map((each) => percentile(each, 0.999));
}

async function main() {
  const fake = new FakeVMClock();
  const body = new VMClockShmReader(fake.path).snapshot();
  const path = `${fake.path}.contended`;
  const writer = new VMClockShmWriter(path);
  writer.write(body);
  writer.close();
  const clock = Clock.open({ source: 'vmclock', path });
  const calls = { 'hrtime.bigint()': () => process.hrtime.bigint(), 'now()': () => clock.now() };

  for (const [title, job] of [
    ['Alone', undefined],
    ['With a writer updating 1,000 times a second', 'write'],
    ['With two threads reading', 'read'],
  ]) {
    const worker = job && new Worker(__filename, { workerData: { job, path, body } });
    if (worker) await once(worker, 'message');
    heading(title);
    report(measure(calls), 'now()', 'hrtime.bigint()');
    // Once unmeasured, since the heap's first touch of each page would otherwise be the tail.
    tailNs(Object.values(calls));
    const [baselineNs, nowNs] = tailNs(Object.values(calls));
    const ratio = (nowNs / baselineNs).toPrecision(3);
    row('now() at p99.9', `${nowNs.toFixed(0)} ns`, `${ratio} x hrtime.bigint() at p99.9`);
    await worker?.terminate();
  }
}

if (isMainThread) main();
else jobs[workerData.job](workerData);
