'use strict';
// Hosts for the read benchmarks. On each, every read checks the marker on /dev/vmclock0, which is
// the tests' stand-in for the driver and takes no part in a read.
const path = require('node:path');
const { Clock, readCounter, VMClockShmReader } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const buildStandIns = require('../test/support/build-stand-ins');
const { segment, timeOf } = require('../test/support/clockbound');
const { startNtpServer } = require('../test/support/ntp-server');
const { overwrite } = require('../test/support/page');
const { PtpClock } = require('../test/support/ptp');

const intervalOf = (counter) => ({ earliest: counter, latest: counter + 1n, status: '' });

/** The least that now() could do: an ordered read of the counter, and an object of two bigints. */
const floor = () => intervalOf(readCounter());

const preload = (...names) =>
  names.map((name) => path.join(__dirname, `../out/stand-ins/${name}.so`)).join(' ');

function hostWithDevice() {
  buildStandIns();
  return { envs: [{ LD_PRELOAD: preload('device'), DEVICE_PAGE: new FakeVMClock().path }] };
}

/**
 * The stand-ins for the kernel and the hardware clock slow clock_gettime down, so the two sources
 * that need them have processes of their own.
 */
async function hostWithEverySource() {
  const [env] = hostWithDevice().envs;
  const reader = new VMClockShmReader(env.DEVICE_PAGE);
  const publish = () => {
    overwrite(`${env.DEVICE_PAGE}.v2`, segment(2));
    overwrite(`${env.DEVICE_PAGE}.v3`, segment(3, timeOf(reader.snapshot())));
  };
  publish();
  setInterval(publish, 500).unref();
  const server = await startNtpServer();
  const root = path.dirname(env.DEVICE_PAGE);
  const withStandIns = {
    LD_PRELOAD: preload('device', 'kernel', 'ptp'),
    VMCLOCK_PHC: new PtpClock(root, 'ena').path,
    PTP_ROOT: root,
    // The real adjtimex is still called, and only its answer is replaced.
    KERNEL_ESTIMATE: '1234 10 0',
  };
  const envs = [{ VMCLOCK_NTP: server.name }, withStandIns].map((own) => ({ ...env, ...own }));
  return { envs, close: server.close };
}

function optionsOfSourcesHere() {
  if (process.env.PTP_ROOT) return { phc: { source: 'phc' }, system: { source: 'system' } };
  const onSegment = (layout) => ({
    source: 'clockbound',
    clockboundPath: `${process.env.DEVICE_PAGE}.${layout}`,
  });
  return {
    'the page': { source: 'vmclock' },
    ntp: { source: 'ntp' },
    'ClockBound v3': onSegment('v3'),
    'ClockBound v2': onSegment('v2'),
  };
}

/** On that host, gives what `measure` makes of the floor, a now() on each source, and `others`. */
async function measureEverySource(measure, others) {
  const clocks = Object.entries(optionsOfSourcesHere()).map(([name, options]) => [
    name,
    Clock.open(options),
  ]);
  await Promise.all(clocks.map(([, clock]) => clock.waitForSync()));

  // A function of its own for each, as a service's call site sees one clock.
  const reads = clocks.map(([name, clock]) => [
    name,
    new Function('clock', `// ${name}\nreturn () => clock.now();`)(clock),
  ]);
  const results = await measure({ ...others, 'the floor': floor, ...Object.fromEntries(reads) });
  for (const [name, clock] of clocks) {
    if (clock.now().latest === 2n ** 63n - 1n) throw new Error(`measured ${name} with no bound`);
  }
  return results;
}

module.exports = { floor, hostWithDevice, hostWithEverySource, measureEverySource };
