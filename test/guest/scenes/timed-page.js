'use strict';
const assert = require('node:assert/strict');
const { VMClockFlag } = require('vmclock');
const { HostPage } = require('../host-page');
const { Witness } = require('../witness');

let writer;

exports.title = "a page with time agrees with the kernel's reading and the host, and notifies";

exports.devices = ({ folder }) => (writer = new HostPage(folder)).devices;

exports.play = async (vm, t) => {
  t.after(() => writer.close());
  const [utc, tai] = [await Witness.start(vm), await Witness.start(vm)];
  await utc.ask('breakTimers');

  await writer.tieTo(utc);
  await utc.ask('open', { strict: true });
  await tai.ask('open', { timescale: 'tai' });
  for (let i = 0; i < 100; i++) assert.equal(await utc.status(), 'synchronized');

  const checkAgainstKernel = async () => {
    const [before, kernels, after] = (await tai.ask('aroundKernelsTime')).map(BigInt);
    assert.ok(before - 1n <= kernels && kernels <= after + 1n, `${before}, ${kernels}, ${after}`);
    return after - before;
  };
  await checkAgainstKernel();
  // With a period this short the time all but stands still, so the two must be the same.
  writer.update({
    counterPeriodFracSec: 2n ** 20n,
    counterPeriodShift: 22,
    counterPeriodMaxerrorRateFracSec: 0n,
  });
  assert.ok((await checkAgainstKernel()) <= 1n);

  const notify = (changes) => {
    writer.update(changes);
    return vm.order('shell', 'cat /sys/bus/acpi/devices/AMZNC10C:00/hrv');
  };
  assert.equal((await utc.ask('diagnostics')).watching, 'notifications');
  await notify({ flags: writer.flags | VMClockFlag.DisruptionSoon });
  await utc.untilEvents('maintenance');
  await notify({ disruptionMarker: 1n, vmGenerationCounter: 1n });
  await utc.untilEvents('maintenance', 'disruption', 'restore');
};
