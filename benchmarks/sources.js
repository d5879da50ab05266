'use strict';
const { heading, measure } = require('./harness');
const { hostWithEverySource, measureEverySource } = require('./hosts');
const { inProcesses, reportRuns } = require('./processes');

inProcesses(7, {
  setUp: hostWithEverySource,
  measureHere: () => measureEverySource(measure),
  print(runs) {
    heading('now() on each source, in a hot loop');
    reportRuns(runs, 'the floor');
    for (const name of ['the page', 'ntp', 'phc']) reportRuns(runs, name, 'the floor');
    reportRuns(runs, 'ClockBound v3', 'the page', 1.05);
    for (const name of ['ClockBound v2', 'system']) reportRuns(runs, name, 'the floor');
  },
});
