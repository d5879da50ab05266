'use strict';
const { Clock, VMClockShmReader } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { injectKernelEstimate } = require('../dist/addon').addon().Clock;
const { segment, timeOf } = require('../test/support/clockbound');
const { overwrite } = require('../test/support/page');
const { heading, measure, report } = require('./harness');

// Every clock here also checks a page's marker at each read, as it does on a real host.
const { path } = new FakeVMClock({ profile: 'firecracker' });
const time = timeOf(new VMClockShmReader(new FakeVMClock().path).snapshot());
const openClockBound = (layout, fields) => {
  const clockboundPath = overwrite(`${path}.v${layout}`, segment(layout, fields));
  return Clock.open({ source: 'clockbound', path, clockboundPath });
};
const v3 = openClockBound(3, time);
const v2 = openClockBound(2);
const system = Clock.open({ source: 'system', path });

const results = measure({
  'hrtime.bigint()': () => process.hrtime.bigint(),
  'now(), clockbound v3': () => v3.now(),
  'now(), clockbound v2': () => v2.now(),
  'now(), system': () => system.now(),
});

heading('The other sources');
report(results, 'hrtime.bigint()');
report(results, 'now(), clockbound v3', 'hrtime.bigint()', 1.3);
report(results, 'now(), clockbound v2', 'hrtime.bigint()', 1.3);
report(results, 'now(), system', 'hrtime.bigint()', 1.3);
if (system.now().status === 'unknown') {
  // The figure above paid for the real adjtimex, but this machine's kernel has no estimate.
  injectKernelEstimate(1000, 10, 0, 0, 0);
  const name = 'now(), system with an injected bound';
  const injected = measure({
    'hrtime.bigint()': () => process.hrtime.bigint(),
    [name]: () => system.now(),
  });
  report(injected, name, 'hrtime.bigint()', 1.3);
}
if ([v3, v2, system].some((clock) => clock.now().status === 'unknown')) {
  throw new Error('measured a clock with no bound');
}
