'use strict';
const { Clock, readCounter } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { allocatedBytes, heading, measure, median, row } = require('./harness');
const { floor, hostWithDevice } = require('./hosts');
const { inProcesses, reportRuns } = require('./processes');

function measureHere() {
  const clock = Clock.open({ source: 'vmclock' });
  const out = new BigInt64Array(3);
  const results = measure({
    'readCounter()': () => readCounter(),
    'the floor': floor,
    'Date.now()': () => Date.now(),
    'hrtime.bigint()': () => process.hrtime.bigint(),
    'now()': () => clock.now(),
    'timestamp()': () => clock.timestamp(),
    'nowNs()': () => clock.nowNs(),
    'nowMs()': () => clock.nowMs(),
    'nowInto()': () => clock.nowInto(out),
  });
  if (clock.now().status !== 'synchronized') throw new Error('measured a clock with no bound');
  const bytes = {
    'now()': allocatedBytes(() => clock.now()),
    'nowInto()': allocatedBytes(() => clock.nowInto(out)),
  };

  // Last, since the calls above would be compiled differently once a read has had no bound.
  const lost = new FakeVMClock();
  lost.setStatus('unknown');
  const unbounded = Clock.open({ source: 'vmclock', path: lost.path });
  const without = measure({
    'hrtime.bigint()': () => process.hrtime.bigint(),
    'now(), no bound': () => unbounded.now(),
  });
  return { ...results, bytes, without };
}

inProcesses(5, {
  setUp: hostWithDevice,
  measureHere,
  print(runs) {
    heading('Each way to read the page, in a hot loop');
    reportRuns(runs, 'Date.now()');
    reportRuns(runs, 'hrtime.bigint()');
    reportRuns(runs, 'the floor', 'Date.now()');
    reportRuns(runs, 'now()', 'the floor');
    reportRuns(runs, 'now()', 'Date.now()');
    reportRuns(runs, 'now()', 'hrtime.bigint()');
    reportRuns(runs, 'timestamp()', 'now()', 1.1);
    reportRuns(runs, 'nowNs()', 'readCounter()');
    reportRuns(runs, 'nowNs()', 'hrtime.bigint()');
    reportRuns(runs, 'nowMs()', 'Date.now()', 0.9);
    reportRuns(runs, 'nowInto()', 'Date.now()', 0.9);
    const unbounded = runs.map(({ without }) => without);
    reportRuns(unbounded, 'now(), no bound', 'hrtime.bigint()', 1.3);
    for (const name of ['now()', 'nowInto()']) {
      row(`${name} allocates`, `${median(runs.map(({ bytes }) => bytes[name]))} B`);
    }
  },
});
