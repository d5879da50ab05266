// What is known of each kind of PTP clock, by the `clock_name` that its driver gives it.

const KIND_NAMES = ['ena', 'kvm', 'hyperv', 'vmclock', 'virtio', 'vmware'] as const;

/** What `phc.path` may give in place of a device's path. */
export type PhcKindName = (typeof KIND_NAMES)[number];

export interface PhcKind {
  name: PhcKindName;
  /** Its `clock_name`. A final `*` stands for any text, as it does in a udev rule. */
  pattern: string;
  /** The link that some distributions' udev rules make to it. */
  link?: string;
  /** Undefined if the name does not tell. A monotonic clock has no time of day. */
  timescale?: 'utc' | 'tai' | 'monotonic';
  /** Where it gives its own error, if it can. */
  ownError?: 'file' | 'page';
  /** For a device that limits how often the whole host may read it. */
  shortestPollMs?: number;
  /** It follows the clock of the VM's host, which may smear a leap second or take it late. */
  mayMissLeap?: boolean;
  /** Each read is known to come from outside the VM, so it can give a fresh timestamp. */
  runsThroughPause?: boolean;
  /** Why it may give no error of its own, and what else could be done about that. */
  aboutError?: string;
  /** What its driver means by EOPNOTSUPP. */
  aboutUnsupported?: string;
}

const virtio = (type: number, timescale: NonNullable<PhcKind['timescale']>): PhcKind => ({
  name: 'virtio',
  pattern: `Virtio PTP type ${type}/*`,
  timescale,
  mayMissLeap: true,
});

/** Where a host has several, the first in this order is the best. */
export const KINDS: readonly PhcKind[] = [
  {
    name: 'ena',
    pattern: 'ena-ptp-*',
    runsThroughPause: true,
    link: '/dev/ptp_ena',
    timescale: 'utc',
    ownError: 'file',
    // At two reads a poll, 8 of the 125 a second that the device allows.
    shortestPollMs: 250,
    aboutError:
      "Amazon's ENA driver gives the error when it is loaded with phc_enable=1. Mainline Linux's " +
      'driver does not, and nor does a clock that was enabled through devlink.',
    aboutUnsupported:
      'ENA gives no time while its adapter is being reset. If this lasts, see `dmesg`.',
  },
  {
    // It keeps TAI or UTC by the kernel's version. Its page tells which.
    name: 'vmclock',
    pattern: 'vmclock*',
    runsThroughPause: true,
    ownError: 'page',
    aboutError:
      'Its VMClock page would give both error and timescale: make the device of that name under /dev readable, and pass it into a container.',
  },
  {
    name: 'kvm',
    pattern: 'KVM virtual PTP',
    runsThroughPause: true,
    link: '/dev/ptp_kvm',
    timescale: 'utc',
    mayMissLeap: true,
    aboutError: "It is the host's system clock, which Google designs to be within 1ms on GCE.",
    aboutUnsupported: "KVM's clock needs a host whose clock source is the TSC. Use another source.",
  },
  {
    name: 'hyperv',
    pattern: 'hyperv',
    link: '/dev/ptp_hyperv',
    timescale: 'utc',
    mayMissLeap: true,
  },
  virtio(0, 'utc'),
  virtio(1, 'tai'),
  // Type 4 may be smeared at a leap second, and type 3 is.
  virtio(4, 'utc'),
  virtio(3, 'utc'),
  virtio(2, 'monotonic'),
  { name: 'vmware', pattern: 'ptp_vmw', timescale: 'utc', mayMissLeap: true },
];

/** How to get a clock of each kind on a host that shows none. */
export const HOW_TO_ENABLE: Record<PhcKindName, string> = {
  ena:
    "It needs an instance type that has one, and Amazon's ENA driver, 2.10 or later, built with " +
    'ENA_PHC_INCLUDE=1. Put `options ena phc_enable=1` in /etc/modprobe.d/ena.conf and reboot, ' +
    'since reloading the driver drops the network.',
  kvm: 'Load its driver with `modprobe ptp_kvm`.',
  hyperv: 'Load its driver with `modprobe hv_utils`.',
  vmclock: 'It needs the ptp_vmclock driver, and a hypervisor that puts the time on its page.',
  virtio: 'It needs the virtio_rtc driver, and a hypervisor that offers the device.',
  vmware: 'It needs the ptp_vmw driver, and a precision clock device in the VM.',
};

export function kindOf(clockName: string): PhcKind | undefined {
  return KINDS.find(({ pattern }) => `${clockName}\n`.startsWith(prefixOf(pattern)));
}

/** How the `clock_name` file, which ends in a newline, begins for a clock that matches. */
export function prefixOf(pattern: string): string {
  return pattern.endsWith('*') ? pattern.slice(0, -1) : `${pattern}\n`;
}

/** The kind that a `phc.path` names, in any letter case. Undefined if it is a device's path. */
export function kindNamedBy(path: string): PhcKindName | undefined {
  return KIND_NAMES.find((name) => name === path.toLowerCase());
}
