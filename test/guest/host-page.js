'use strict';
// QEMU's own page has no time and no notifications, so here a file on the host takes its place.
const fs = require('node:fs');
const { VMClockClockStatus, VMClockFlag, VMClockShmReader, VMClockShmWriter } = require('vmclock');
const { FakeVMClock } = require('vmclock/testing');
const { runTool } = require('./image');

const NS_PER_SEC = 1_000_000_000n;
const TAI_AHEAD_NS = 37n * NS_PER_SEC;

/** The smallest memory module that QEMU takes on any file system. */
const MODULE_BYTES = 2 ** 21;

/** A body with this machine's counter period, which an emulated guest shares. */
function hostsBody() {
  const fake = new FakeVMClock();
  const body = new VMClockShmReader(fake.path).snapshot();
  fake.close();
  return body;
}

class HostPage extends VMClockShmWriter {
  constructor(folder) {
    const file = `${fs.mkdtempSync(`${folder}/page-`)}/page`;
    super(file);
    const body = hostsBody();
    this.flags = body.flags | VMClockFlag.NotificationPresent;
    this.write({ ...body, flags: this.flags });
    fs.truncateSync(file, MODULE_BYTES);
    runTool('iasl', ['-p', `${folder}/table`, `${__dirname}/scenes/timed-page.asl`]);
    /** Arguments for QEMU. */
    this.devices = [
      // Under emulation, QEMU fails an assertion in a migration unless its largest memory is first.
      ['-object', 'memory-backend-ram,id=ram,size=768M', '-M', 'memory-backend=ram'],
      ['-object', `memory-backend-file,id=page,mem-path=${file},size=${MODULE_BYTES},share=on`],
      ['-device', 'pc-dimm,memdev=page,addr=0x100000000', '-acpitable', `file=${folder}/table.aml`],
    ].flat();
  }

  /** As a hypervisor does, ties the guest's counter to the host's clock. Gives the page's error. */
  async tieTo(witness) {
    const beforeNs = BigInt(Date.now()) * 1_000_000n;
    const counterValue = BigInt(await witness.ask('counter'));
    const halfNs = (BigInt(Date.now() + 1) * 1_000_000n - beforeNs) / 2n;
    const taiNs = beforeNs + halfNs + TAI_AHEAD_NS;
    this.update({
      counterValue,
      clockStatus: VMClockClockStatus.Synchronized,
      timeMaxerrorNanosec: halfNs,
      timeSec: taiNs / NS_PER_SEC,
      timeFracSec: ((taiNs % NS_PER_SEC) << 64n) / NS_PER_SEC,
    });
    return halfNs;
  }
}

module.exports = { HostPage };
