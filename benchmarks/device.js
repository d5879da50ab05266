'use strict';
// The raw page. A reader of a file has to look at its path now and then, and one of the device not.
const { VMClockShmReader, VMClockShmWriter } = require('vmclock');
const { nothing } = require('../dist/addon').addon();
const { heading, measure, median, row } = require('./harness');
const { hostWithDevice } = require('./hosts');
const { inProcesses, reportRuns } = require('./processes');

const path = process.env.DEVICE_PAGE;

function kibOfOpenReader() {
  const READERS = 500;
  const footprint = () => (global.gc(), process.memoryUsage());
  const before = footprint();
  const readers = Array.from({ length: READERS }, () => new VMClockShmReader(path));
  for (const reader of readers) reader.snapshot();
  const after = footprint();
  const each = (key) => (after[key] - before[key]) / readers.length;
  // The heap is counted on top, since it can grow inside memory that is already resident.
  return (Math.max(each('rss'), 0) + each('heapUsed')) / 1024;
}

function measureHere() {
  const [device, file] = [new VMClockShmReader('/dev/vmclock0'), new VMClockShmReader(path)];
  const unchanged = measure({
    'an empty call': () => nothing(),
    'snapshot() of an unchanged device': () => device.snapshot(),
    'snapshot() of an unchanged file': () => file.snapshot(),
  });

  const written = `${path}.${process.pid}`;
  const [writer, follower] = [new VMClockShmWriter(written), new VMClockShmReader(written)];
  const bodies = [1n, 2n].map((disruptionMarker) => ({ ...file.snapshot(), disruptionMarker }));
  let turn = 0;
  const changing = measure({
    'hrtime.bigint()': () => process.hrtime.bigint(),
    'write() then snapshot()': () => {
      writer.write(bodies[turn++ & 1]);
      return follower.snapshot();
    },
  });
  return { ...unchanged, ...changing, readerKib: kibOfOpenReader() };
}

inProcesses(7, {
  setUp: hostWithDevice,
  measureHere,
  print(runs) {
    heading('The raw page');
    reportRuns(runs, 'an empty call');
    reportRuns(runs, 'snapshot() of an unchanged device', 'an empty call', 1.8);
    reportRuns(runs, 'snapshot() of an unchanged file', 'an empty call');
    reportRuns(runs, 'write() then snapshot()', 'hrtime.bigint()', 8);
    const value = median(runs.map(({ readerKib }) => readerKib));
    row('an open reader', `${value.toFixed(1)} KiB`, 'with its mapped page', { value, target: 16 });
  },
});
