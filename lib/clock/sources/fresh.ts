// Whether a source gives fresh timestamps, in words.
import type { FreshSupport } from '../../addon/clock';
import { ShmError } from '../../errors';
import { HOST_WARNINGS } from './host-warnings';

/** Whether `nextTimestamp({ fresh: true })` works on the source in use. */
export interface FreshReport {
  /** False if it would reject with `ENOTSUP`. */
  available: boolean;
  /** How it works, or else the cause and the fix. For people to read. */
  reason: string;
}

const SOURCES = "a local NTP server in VMCLOCK_NTP, or ENA's or KVM's clock in VMCLOCK_PHC";

const HOW_AVAILABLE = {
  BuiltIn: 'The hypervisor keeps the time on the page true across a pause.',
  Measured:
    'Each waits for a measurement that began after the call. That is of no use if the time server ' +
    'runs inside this VM, and so is paused with it.',
  OwnHost: HOST_WARNINGS['fresh-own-host'],
  Starting: 'The source is still starting. Each waits until it can be measured.',
};

const WHY_NOT: Record<Exclude<FreshSupport, keyof typeof HOW_AVAILABLE>, string> = {
  SystemClock: `The system clock stands still while the VM is paused. Name ${SOURCES}.`,
  OtherDaemon:
    "The segment's daemon takes no requests: it is AWS's or an older `vmclock serve`, or its file " +
    'vmclock-fresh is not beside the segment. Run the `vmclock serve` of this release, and mount ' +
    'its whole folder into a container.',
  PublicServers:
    'Too few of the NTP servers are local, and a public one may not be asked so often. Name ' +
    'servers on your own network, and set VMCLOCK_NTP_LOCAL=1 if their addresses look public.',
  Device: `This PTP clock may stay behind after a pause, as Hyper-V's does. Name ${SOURCES}.`,
  NoInotify:
    '`vmclock serve` has no inotify instance by which to hear requests. Raise ' +
    'fs.inotify.max_user_instances and fs.inotify.max_user_watches.',
  FileUnreadable:
    'The file vmclock-fresh beside the segment does not open. Let this user read it, and check ' +
    'the limit on open files (ulimit -n).',
  UnknownCause:
    '`vmclock serve` refuses for a reason that this release does not know. Upgrade this package.',
};

export function freshReportOf(support: FreshSupport): FreshReport {
  const reason = { ...HOW_AVAILABLE, ...WHY_NOT }[support];
  return { available: support in HOW_AVAILABLE, reason };
}

export function noFreshError(support: FreshSupport): ShmError {
  const { reason } = freshReportOf(support);
  return new ShmError('TimeNotAvailable', `this source gives no fresh timestamp. ${reason}`);
}
