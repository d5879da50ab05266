'use strict';
// The VMClock driver offers /dev/ptp0 for a page with time.
const assert = require('node:assert/strict');
const { VMClockClockStatus } = require('vmclock');
const { until } = require('../vm');
const { Witness } = require('../witness');
const { HostPage } = require('../host-page');

const DRIVER = '/sys/bus/platform/drivers/vmclock';

let page;

exports.title = "the phc source is true on the driver's own PTP clock, and through a migration";

exports.devices = ({ folder }) => (page = new HostPage(folder)).devices;

exports.play = async (vm, t) => {
  t.after(() => page.close());
  const shell = async (command) => {
    const { code, stdout, stderr } = await vm.order('shell', command);
    assert.equal(code, 0, stderr);
    return stdout;
  };
  const readOften = async (witness) => {
    await witness.untilSynchronized();
    for (let i = 0; i < 100; i++) await witness.status();
  };

  // This one has the page, which gives the clock's error and timescale.
  const paged = await Witness.start(vm, { VMCLOCK_PHC: '/dev/ptp0', VMCLOCK_PHC_POLL: '100ms' });
  await page.tieTo(paged);
  await paged.ask('open', { source: 'phc', strict: true });
  await readOften(paged);

  for (const downtimeMs of [100, 5000]) {
    await vm.migrate(downtimeMs);
    // As a hypervisor does before it lets the guest run.
    page.update({
      disruptionMarker: BigInt(downtimeMs),
      clockStatus: VMClockClockStatus.Initializing,
    });
    assert.notEqual(await paged.status(), 'synchronized');
    await page.tieTo(paged);
    await readOften(paged);
  }
  await paged.untilEvents('disruption', 'disruption');

  // This one has only the PTP clock, as in a container, and must be told both.
  const errorNs = await page.tieTo(paged);
  await shell('rm /dev/vmclock0');
  const bare = await Witness.start(vm);
  const open = (phc) => bare.ask('open', { phc: { pollMs: 100, ...phc } });
  await assert.rejects(open({ path: '/dev/zero' }), /is not a PTP clock.*: vmclock \("vmclock0"\)/);
  await assert.rejects(open({ path: '/dev/ptp0' }), /maxErrorNs.*taiOffsetSec/);
  await open({ path: '/dev/ptp0', maxErrorNs: Number(errorNs) + 5_000_000, taiOffsetSec: 37 });
  await readOften(bare);

  const device = (await shell('basename $(readlink /sys/class/ptp/ptp0/device)')).trim();
  await shell(`echo ${device} > ${DRIVER}/unbind`);
  await until('the bound to run free', async () => (await bare.status()) === 'free-running');
  await shell(`echo ${device} > ${DRIVER}/bind`);
  await readOften(bare);
};
