'use strict';
const fs = require('node:fs');
const { Clock, readCounter, VMClockShmReader, VMClockShmWriter } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { nothing } = require('../dist/addon').addon();
const { allocatedBytes, heading, measure, report, row } = require('./harness');

const fake = new FakeVMClock();
const clock = Clock.open({ source: 'vmclock', path: fake.path });
const reader = new VMClockShmReader(fake.path);
const out = new BigInt64Array(3);

const writer = new VMClockShmWriter(`${fake.path}.written`);
const follower = new VMClockShmReader(`${fake.path}.written`);
const bodies = [1n, 2n].map((disruptionMarker) => ({ ...reader.snapshot(), disruptionMarker }));
let turn = 0;

const intervalOf = (counter) => ({ earliest: counter, latest: counter + 1n, status: '' });

const results = measure({
  'empty N-API call': () => nothing(),
  'readCounter(): the floor for nowNs()': () => readCounter(),
  'that and an interval: the floor for now()': () => intervalOf(readCounter()),
  'Date.now()': () => Date.now(),
  'hrtime.bigint()': () => process.hrtime.bigint(),
  'now()': () => clock.now(),
  'timestamp()': () => clock.timestamp(),
  'nowNs()': () => clock.nowNs(),
  'nowMs()': () => clock.nowMs(),
  'nowInto()': () => clock.nowInto(out),
  'snapshot(), page unchanged': () => reader.snapshot(),
  'write() then snapshot()': () => {
    writer.write(bodies[turn++ & 1]);
    return follower.snapshot();
  },
});
if (clock.now().status !== 'synchronized') throw new Error('measured a clock with no bound');

heading('The vmclock source');
report(results, 'empty N-API call');
report(results, 'readCounter(): the floor for nowNs()', 'hrtime.bigint()');
report(results, 'that and an interval: the floor for now()', 'Date.now()');
report(results, 'Date.now()');
report(results, 'hrtime.bigint()');
report(results, 'now()', 'hrtime.bigint()', 1);
report(results, 'now()', 'Date.now()', 0.8);
report(results, 'timestamp()', 'now()', 1.1);
report(results, 'nowNs()', 'hrtime.bigint()', 0.8);
report(results, 'nowMs()', 'Date.now()', 0.9);
report(results, 'nowInto()', 'Date.now()', 0.9);
report(results, 'snapshot(), page unchanged', 'Date.now()', 0.5);
report(results, 'snapshot(), page unchanged', 'empty N-API call', 1.8);
report(results, 'write() then snapshot()', 'hrtime.bigint()', 8);
row('nowInto() allocates', `${allocatedBytes(() => clock.nowInto(out))} B`);
row('now() allocates', `${allocatedBytes(() => clock.now())} B`);

// Last, since the calls above would be compiled differently once a read has had no bound.
const lost = new FakeVMClock();
lost.setStatus('unknown');
const unbounded = Clock.open({ source: 'vmclock', path: lost.path });
const without = measure({
  'hrtime.bigint()': () => process.hrtime.bigint(),
  'now(), no bound': () => unbounded.now(),
});
report(without, 'now(), no bound', 'hrtime.bigint()', 1.3);

function openReader() {
  const opened = new VMClockShmReader(fake.path);
  opened.snapshot();
  return opened;
}

const READERS = 500;
const mappings = () => fs.readFileSync('/proc/self/maps', 'utf8').split(fake.path).length;
const footprint = () => {
  global.gc();
  const { heapUsed, rss } = process.memoryUsage();
  return { heapUsed, rss, mappings: mappings() };
};
const before = footprint();
const readers = Array.from({ length: READERS }, openReader);
const after = footprint();
const each = (key) => (after[key] - before[key]) / readers.length;
// The heap is counted on top, since it can grow inside memory that is already resident.
const kib = (Math.max(each('rss'), 0) + each('heapUsed')) / 1024;
row('an open reader', `${kib.toFixed(1)} KiB`, `with its ${each('mappings')} mapped page`, {
  value: kib,
  target: 16,
});
