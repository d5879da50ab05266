'use strict';
// QEMU's own page has no time and no notifications, so here a file on the host takes its place.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { VMClockFlag, VMClockShmReader, VMClockShmWriter } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { runTool } = require('../image');
const { Witness } = require('../witness');

const NS_PER_SEC = 1_000_000_000n;
const TAI_AHEAD_NS = 37n * NS_PER_SEC;

/** The smallest memory module that QEMU takes on any file system. */
const MODULE_BYTES = 2 ** 21;

let writer, flags;

/** A body with this machine's counter period, which an emulated guest shares. */
function hostsBody() {
  const fake = new FakeVMClock();
  const body = new VMClockShmReader(fake.path).snapshot();
  fake.close();
  return body;
}

const timeFields = (ns) => ({
  timeSec: ns / NS_PER_SEC,
  timeFracSec: ((ns % NS_PER_SEC) << 64n) / NS_PER_SEC,
});

exports.title = "a page with time agrees with the kernel's reading and the host, and notifies";

exports.devices = ({ folder }) => {
  const body = hostsBody();
  flags = body.flags | VMClockFlag.NotificationPresent;
  writer = new VMClockShmWriter(`${folder}/page`);
  writer.write({ ...body, flags });
  fs.truncateSync(`${folder}/page`, MODULE_BYTES);
  runTool('iasl', ['-p', `${folder}/table`, `${__dirname}/timed-page.asl`]);
  return [
    [
      '-object',
      `memory-backend-file,id=page,mem-path=${folder}/page,size=${MODULE_BYTES},share=on`,
    ],
    ['-device', 'pc-dimm,memdev=page,addr=0x100000000', '-acpitable', `file=${folder}/table.aml`],
  ].flat();
};

exports.play = async (vm, t) => {
  t.after(() => writer.close());
  const [utc, tai] = [await Witness.start(vm), await Witness.start(vm)];
  await utc.ask('breakTimers');

  // As a hypervisor does, tie the guest's counter to the host's clock.
  const beforeNs = BigInt(Date.now()) * 1_000_000n;
  const counterValue = BigInt(await utc.ask('counter'));
  const halfNs = (BigInt(Date.now() + 1) * 1_000_000n - beforeNs) / 2n;
  writer.update({
    counterValue,
    timeMaxerrorNanosec: halfNs,
    ...timeFields(beforeNs + halfNs + TAI_AHEAD_NS),
  });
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
  await notify({ flags: flags | VMClockFlag.DisruptionSoon });
  await utc.untilEvents('maintenance');
  await notify({ disruptionMarker: 1n, vmGenerationCounter: 1n });
  await utc.untilEvents('maintenance', 'disruption', 'restore');
};
