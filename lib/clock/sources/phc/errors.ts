// Puts the state of a PTP clock into words.
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { adviceFor, MAX_ERROR_OPTION, type NamedClock, TAI_OFFSET_OPTION } from './inspect';

function meaningOf(errno: number): string {
  const [code, meaning] = getSystemErrorMap().get(-errno) ?? [];
  return code === undefined ? `error ${errno}` : `${code}: ${meaning!}`;
}

interface Context {
  clock: NamedClock;
  /** `phc.taiOffsetSec`, if it was given. */
  statedSec: number | undefined;
}

/** It never advises the offset that would close the gap, as the system clock may be what is wrong. */
function adviceOnOffset({ clock, statedSec = 0 }: Context): string {
  const step = 'a pause or a migration leaves it behind (`chronyc makestep` corrects it)';
  if (clock.kind?.timescale !== 'utc') {
    return (
      `Check the system clock first, since ${step}. If that is right, set ${TAI_OFFSET_OPTION} to ` +
      "the device's true offset: 37 for TAI, or 0 for UTC. After a leap second, update tzdata."
    );
  }
  return statedSec === 0
    ? `This kind of device keeps UTC, so suspect the system clock: ${step}. Set ${TAI_OFFSET_OPTION} only if you know that the device keeps TAI.`
    : `This kind of device keeps UTC, so leave out ${TAI_OFFSET_OPTION}.`;
}

/** What happened and the fix, for each `PhcError` in native/core/measure/phc/phc_error.h. */
const MESSAGES = {
  None: () => undefined,
  CannotOpen: (errno: number, { clock }: Context) =>
    `The device cannot be opened (${meaningOf(errno)}), and is being tried again. ${adviceFor(errno, clock)}`,
  OtherDevice: () =>
    'Another device has taken its path, and what was said of the first may not hold for this one. ' +
    'Name the clock by its kind or by a link, which last when clocks are renumbered, and open it ' +
    'again. This udev rule makes a link: SUBSYSTEM=="ptp", ATTR{clock_name}=="<its name>", SYMLINK+="ptp_<yours>".',
  CannotRead: (errno: number, { clock }: Context) =>
    `The device cannot be read (${meaningOf(errno)}), and is being tried again. ` +
    ((errno === constants.errno.EOPNOTSUPP ? clock.kind?.aboutUnsupported : undefined) ??
      'See `dmesg` for its driver.'),
  Unreliable: () =>
    "The driver will not vouch for the time (EINVAL). VMClock's does that while the hypervisor " +
    "calls the clock unreliable, or once the kernel has marked the CPU's counter unstable. Wait " +
    'for it to recover, or move the VM.',
  Busy: () =>
    'The device refused a read (EBUSY), and is being tried again. ENA does that beyond 125 reads ' +
    'a second for the whole host: run `vmclock serve`, so that one process reads it for all. It ' +
    'also does so when its own time is invalid, its error is too large, or it answers late, which ' +
    'the phc_ counters of `ethtool -S` tell apart.',
  Stale: () =>
    "The device has had no time from the VM's host for 10 minutes (ESTALE). Turn on the host's " +
    'time synchronization service.',
  NoErrorBound: (errno: number) =>
    `The device's own error, phc_error_bound, cannot be read (${meaningOf(errno)}). Check that ` +
    "Amazon's ENA driver is loaded with phc_enable=1.",
  ZeroError: () =>
    `The device gives its own error as zero, which is no bound. Set ${MAX_ERROR_OPTION} to the ` +
    'furthest that it can be from true time.',
  // The next poll will do, and there is nothing to fix.
  Interrupted: () => undefined,
  NotAdvancing: () =>
    'The device showed no later time at its second read: it has stopped, or its ticks are too ' +
    'coarse to measure against. Use another clock.',
  NotSet: () =>
    "The device's time is before 2020 or after 2100, so it has not been set. Start the daemon " +
    'that keeps it, such as ptp4l.',
  WrongOffset: (aheadSec: number, context: Context) =>
    `With its offset taken off, the device is ${Math.abs(aheadSec)} s ` +
    `${aheadSec > 0 ? 'ahead of' : 'behind'} the system clock, which looks like the wrong ` +
    `timescale. ${adviceOnOffset(context)}`,
  PageUnbounded: () =>
    'The VMClock page behind the device gives no bound in UTC. See `vmclock dump`.',
  PageDisagrees: (aheadSec: number) =>
    `By its VMClock page, the device is ${aheadSec} s ahead of UTC. Leave out ${TAI_OFFSET_OPTION}, ` +
    "or use the 'vmclock' source, which reads the page itself.",
  LeapSecond: () =>
    "A leap second could fall now, so the device's time is ambiguous. It is used again from " +
    '00:00:01 UTC.',
};

export type PhcError = keyof typeof MESSAGES;

/** Undefined if there is nothing wrong. */
export function problemOf(error: PhcError, detail: number, context: Context): string | undefined {
  const problem = MESSAGES[error](detail, context);
  return problem && `${problem} ${context.clock.betterClock}`.trimEnd();
}
