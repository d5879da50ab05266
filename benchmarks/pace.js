'use strict';
const { measureAtPace } = require('./at-pace');
const { heading } = require('./harness');
const { hostWithEverySource, measureEverySource } = require('./hosts');
const { inProcesses, reportRuns } = require('./processes');

inProcesses(5, {
  setUp: hostWithEverySource,
  measureHere: () =>
    measureEverySource(measureAtPace, {
      'Date.now()': () => Date.now(),
    }),
  print(runs) {
    heading('now() on each source, once every 5 ms');
    reportRuns(runs, 'the floor', 'Date.now()');
    reportRuns(runs, 'the page', 'Date.now()');
    for (const name of ['the page', 'ntp', 'phc']) reportRuns(runs, name, 'the floor');
    reportRuns(runs, 'ClockBound v3', 'the page', 1.25);
    for (const name of ['ClockBound v2', 'system']) reportRuns(runs, name, 'the floor');
  },
});
