// Puts the state of a PTP clock into words.
import { getSystemErrorMap } from 'node:util';
import { adviceFor, TAI_OFFSET_OPTION } from './inspect';

function meaningOf(errno: number): string {
  const [code, meaning] = getSystemErrorMap().get(-errno) ?? [];
  return code === undefined ? `error ${errno}` : `${code}: ${meaning!}`;
}

/** What happened and the fix, for each `Trouble` in native/core/measure/phc/trouble.h. */
const TROUBLES = {
  none: () => undefined,
  cannotOpen: (errno: number) =>
    `The device cannot be opened (${meaningOf(errno)}), and is being tried again. ${adviceFor(errno)}`,
  otherDevice: () =>
    'Another device has taken its path, and what was said of the first may not hold for this one. ' +
    'Name the clock by a udev link, which lasts when clocks are renumbered, and open it again.',
  cannotRead: (errno: number) =>
    `The device cannot be read (${meaningOf(errno)}), and is being tried again. See \`dmesg\` for its driver.`,
  busy: () =>
    'The device is busy (EBUSY), so it is read less often. ENA allows the whole host 125 reads a ' +
    'second: run `vmclock serve`, so that one process reads it for all.',
  stale: () =>
    "The device has had no time from the VM's host for 10 minutes (ESTALE). Turn on the host's " +
    'time synchronization service.',
  noErrorBound: (errno: number) =>
    `The device's own error, phc_error_bound, cannot be read (${meaningOf(errno)}). Check that ` +
    "Amazon's ENA driver is loaded with phc_enable=1.",
  // The next poll will do, and there is nothing to fix.
  interrupted: () => undefined,
  notAdvancing: () =>
    'The device showed no later time at its second read: it has stopped, or its ticks are too ' +
    'coarse to measure against. Use another clock.',
  notSet: () =>
    "The device's time is before 2020 or after 2100, so it has not been set. Start the daemon " +
    'that keeps it, such as ptp4l.',
  wrongOffset: (aheadSec: number) =>
    `With its offset taken off, the device is ${Math.abs(aheadSec)} s ` +
    `${aheadSec > 0 ? 'ahead of' : 'behind'} the system clock, which looks like the wrong ` +
    `timescale. ${aheadSec > 0 ? 'Raise' : 'Lower'} ${TAI_OFFSET_OPTION} by that much: it is 37 ` +
    'for TAI and 0 for UTC. If it is the system clock that is wrong, correct that.',
  pageUnbounded: () =>
    'The VMClock page behind the device gives no bound in UTC. See `vmclock dump`.',
  pageDisagrees: (aheadSec: number) =>
    `By its VMClock page, the device is ${aheadSec} s ahead of UTC. Leave out ${TAI_OFFSET_OPTION}, ` +
    "or use the 'vmclock' source, which reads the page itself.",
};

/** Undefined if there is nothing wrong. */
export function problemOf(trouble: number, detail: number): string | undefined {
  return Object.values(TROUBLES)[trouble]!(detail);
}
