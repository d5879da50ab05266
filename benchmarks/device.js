'use strict';
// A reader of the device never has to look at its path again, as a reader of a file does. This runs
// on the tests' stand-in for the driver, which takes no part in a read.
const { execFileSync } = require('node:child_process');
const { VMClockShmReader } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { nothing } = require('../dist/addon').addon();
const { heading, measure, report } = require('./harness');

if (process.env.DEVICE_PAGE) {
  const reader = new VMClockShmReader('/dev/vmclock0');
  const results = measure({
    'empty N-API call': () => nothing(),
    'snapshot(), page unchanged': () => reader.snapshot(),
  });
  heading('The device');
  report(results, 'snapshot(), page unchanged', 'empty N-API call', 1.8);
} else {
  require('../test/support/build-stand-ins')();
  const LD_PRELOAD = `${__dirname}/../out/stand-ins/device.so`;
  const env = { ...process.env, LD_PRELOAD, DEVICE_PAGE: new FakeVMClock().path };
  execFileSync(process.execPath, [__filename], { env, stdio: 'inherit' });
}
