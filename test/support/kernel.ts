// The environment of a child process whose kernel is played by kernel.cc.
import { tempFolder, tempPath } from './cleanup';
import { newFake } from './clocks';
import { overwrite } from './page';
import { COMMAND, preload, startNode } from './processes';

export const HEALTHY_CHRONY = '1234 10 0';
export const NO_DAEMON = '16000000 16000000 0x40';

/** A host with no device and no ClockBound, unless `env` gives them. */
export function hostWith(env = {}) {
  return {
    ...preload('kernel', 'device'),
    CLOCKBOUND_FOLDER: tempFolder(),
    KERNEL_ESTIMATE: HEALTHY_CHRONY,
    KERNEL_CLOCKS: overwrite(tempPath('clocks'), Buffer.alloc(16)),
    KERNEL_CLOCKSOURCES: overwrite(tempPath('sources'), 'tsc arch_sys_counter kvm-clock \n'),
    ...env,
  };
}

/** For `env`: a device that shows migrations, and carries no time. */
export const noTime = () => ({ DEVICE_PAGE: newFake({ profile: 'qemu' }).path });

/** The command, on such a host: the real kernel's estimate and warnings would show in its output. */
export const startCommand = (args, env = {}) => startNode([COMMAND, ...args], hostWith(env));

/** For a script on such a host. Each takes the total so far, in nanoseconds. */
export const KERNEL_CONTROLS = `
  const setClock = (index) => (ns) => {
    const fs = require('node:fs');
    const fd = fs.openSync(process.env.KERNEL_CLOCKS, 'r+');
    fs.writeSync(fd, BigInt64Array.of(ns), 0, 8, 8 * index);
    fs.closeSync(fd);
  };
  const [setAsleep, setStepped] = [setClock(0), setClock(1)];`;
