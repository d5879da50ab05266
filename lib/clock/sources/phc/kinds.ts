// What is known of each kind of PTP clock, by the `clock_name` that its driver gives it.

export interface PhcKind {
  /** How its `clock_name` begins. */
  namePrefix: string;
  /** The link that udev makes to it, which lasts when the clocks are renumbered. */
  link?: string;
  /** Undefined if the name does not tell. */
  aheadOfUtcSec?: number;
  /** Where it gives its own error, if it can. */
  ownError?: 'file' | 'page';
  /** For a device that limits how often the whole host may read it. */
  shortestPollMs?: number;
  /** It gives the clock of the VM's host, whatever state that is in. */
  isHostsClock?: boolean;
  /** Why it may give no error of its own, and what else could be done about that. */
  aboutError?: string;
}

const KINDS: readonly PhcKind[] = [
  {
    namePrefix: 'ena-ptp-',
    link: '/dev/ptp_ena',
    aheadOfUtcSec: 0,
    ownError: 'file',
    // At two reads a poll, 8 of the 125 a second that the device allows.
    shortestPollMs: 250,
    aboutError: "Amazon's own ENA driver would give the error; the one in mainline Linux does not.",
  },
  {
    namePrefix: 'KVM virtual PTP',
    link: '/dev/ptp_kvm',
    aheadOfUtcSec: 0,
    isHostsClock: true,
    aboutError: "It is the host's system clock, which Google designs to be within 1ms on GCE.",
  },
  { namePrefix: 'hyperv', link: '/dev/ptp_hyperv', aheadOfUtcSec: 0, isHostsClock: true },
  {
    // It keeps TAI or UTC by the kernel's version. Its page tells which.
    namePrefix: 'vmclock',
    ownError: 'page',
    aboutError:
      'Its VMClock page would give both error and timescale: make the device of that name under /dev readable, and pass it into a container.',
  },
];

export function kindOf(clockName: string): PhcKind | undefined {
  return KINDS.find(({ namePrefix }) => clockName.startsWith(namePrefix));
}
