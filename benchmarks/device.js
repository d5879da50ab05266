'use strict';
// A reader of the device never has to look at its path again, as a reader of a file does. This runs
// on the tests' stand-in for the driver, which takes no part in a read.
const { spawn } = require('node:child_process');
const { Clock, VMClockShmReader } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { nothing } = require('../dist/addon').addon();
const { measureAtPace, reportAtPace } = require('./at-pace');
const { heading, measure, report } = require('./harness');

async function measureHere() {
  const [reader, clock] = [
    new VMClockShmReader('/dev/vmclock0'),
    Clock.open({ source: 'vmclock' }),
  ];
  const costs = await measureAtPace({ 'Date.now()': () => Date.now(), now: () => clock.now() });
  const results = measure({
    'empty N-API call': () => nothing(),
    'snapshot(), page unchanged': () => reader.snapshot(),
  });
  heading('The device');
  report(results, 'snapshot(), page unchanged', 'empty N-API call', 1.8);
  reportAtPace(costs, 'now() every 5 ms, median', 'now', 0.5, 1.2);
  reportAtPace(costs, 'now() every 5 ms, p95', 'now', 0.95, 3);
}

function startOnDevice() {
  require('../test/support/build-stand-ins')();
  const LD_PRELOAD = `${__dirname}/../out/stand-ins/device.so`;
  const env = { ...process.env, LD_PRELOAD, DEVICE_PAGE: new FakeVMClock().path };
  // Without blocking, so that the fake goes on updating the page.
  spawn(process.execPath, [__filename], { env, stdio: 'inherit' }).on(
    'exit',
    (code) => (process.exitCode = code ?? 1),
  );
}

if (process.env.DEVICE_PAGE) measureHere();
else startOnDevice();
