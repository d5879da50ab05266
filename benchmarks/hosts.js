'use strict';
// A clock on each source. Every one also checks a page's marker at each read, as on a real host.
const { Clock, VMClockShmReader } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { segment, timeOf } = require('../test/support/clockbound');
const { startNtpServer } = require('../test/support/ntp-server');
const { overwrite } = require('../test/support/page');

/** Gives the clocks by name, and a way to stop the NTP server. */
async function openEverySource() {
  const { path } = new FakeVMClock({ profile: 'firecracker' });
  const precise = new FakeVMClock();
  const reader = new VMClockShmReader(precise.path);
  const publish = (layout) => {
    const fields = layout === 3 ? timeOf(reader.snapshot()) : {};
    return overwrite(`${path}.v${layout}`, segment(layout, fields));
  };
  setInterval(() => [2, 3].map(publish), 1000).unref();
  const openClockBound = (layout) =>
    Clock.open({ source: 'clockbound', path, clockboundPath: publish(layout) });
  const server = await startNtpServer();
  const clocks = {
    page: Clock.open({ source: 'vmclock', path: precise.path }),
    'clockbound v3': openClockBound(3),
    'clockbound v2': openClockBound(2),
    ntp: Clock.open({ source: 'ntp', path, ntp: { servers: [server.name] } }),
    system: Clock.open({ source: 'system', path }),
  };
  // On a host with no estimate of its own, the kernel's source is left out.
  if (clocks.system.now().status === 'unknown') delete clocks.system;
  await Promise.all(Object.values(clocks).map((clock) => clock.waitForSync()));
  return { clocks, close: server.close };
}

function checkBounded(clocks) {
  for (const [name, clock] of Object.entries(clocks)) {
    if (clock.now().latest === 2n ** 63n - 1n) throw new Error(`measured ${name} with no bound`);
  }
}

module.exports = { checkBounded, openEverySource };
