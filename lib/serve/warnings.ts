// What the segments cannot cover, whatever their source.
import { readFileSync, statfsSync } from 'node:fs';
import type { ClockWarning } from '../clock/diagnosis';
import { formatDuration } from '../clock/values/format';
import type { Layout } from './events';

const SYSTEM_CLOCK: ClockWarning = {
  code: 'rests-on-system-clock',
  message:
    'Layouts v2 and v1 bound the system clock. After a step, or at the start of a slew of over ' +
    '500 ppm, their bound is false until serve has noticed, normally within 20 ms, or for up ' +
    'to 10 s if serve has just stopped. Keep the time daemon from stepping, and limit its slew ' +
    '(maxslewrate 500 for chrony).',
};

const NO_MARKER: ClockWarning = {
  code: 'v1-has-no-marker',
  message:
    'Layout v1 has no disruption marker, so after a migration its bound is false until the next ' +
    'update, normally within 10 ms, or for up to 10 s if serve has just stopped. Move its clients ' +
    'to v2 or v3 where they allow it.',
};

const SUPPORT_WITHHELD: ClockWarning = {
  code: 'disruption-support-off',
  message:
    'The segments were made without a readable VMClock page, and their clients fail if that ' +
    "changes, so AWS's still do not check for a migration themselves. To turn the check on, stop " +
    'vmclock serve, delete the segments, and restart it and its clients.',
};

const ON_DISK: ClockWarning = {
  code: 'folder-outlives-boot',
  message:
    "The folder is not on a tmpfs. After a crash of the host, AWS's clients believe the old " +
    'records until vmclock serve has started again. Use a folder under /run or /dev/shm.',
};

const IN_NAMESPACE: ClockWarning = {
  code: 'in-time-namespace',
  message:
    'This process is in a time namespace, so clients outside it misjudge the age of its v2 and v1 ' +
    'records. Run it without that namespace, or with --layouts v3.',
};

const OFFSET_CODE = 'system-clock-offset';

/** The offset is worth a warning once it is above this, and this many times the source's error. */
const LARGE_OFFSET = { leastNs: 1e6, timesError: 4 };

/** What the warnings depend on. */
export interface Served {
  dir: string;
  layouts: Layout[];
  withholdsSupport: boolean;
  /** These two are undefined while the source has no bound. */
  errorNs: number | undefined;
  systemOffsetNs: number | undefined;
}

function offsetWarnings({ errorNs, systemOffsetNs }: Served, wasGiven: boolean): ClockWarning[] {
  if (errorNs === undefined || systemOffsetNs === undefined) return [];
  const offsetNs = Math.abs(systemOffsetNs);
  const limitNs = Math.max(LARGE_OFFSET.leastNs, LARGE_OFFSET.timesError * errorNs);
  // A lower limit for clearing it keeps an offset near the limit from filling the log.
  if (offsetNs <= (wasGiven ? limitNs / 2 : limitNs)) return [];
  const message =
    `The system clock is ${formatDuration(offsetNs)} from the true time, so v2 and v1 are that much ` +
    `wider than the source's ${formatDuration(errorNs)}. Run chrony to correct that clock, and have ` +
    'it follow the same source.';
  return [{ code: OFFSET_CODE, message }];
}

function isInTimeNamespace(): boolean {
  try {
    return /^monotonic.*[1-9]/m.test(readFileSync('/proc/self/timens_offsets', 'utf8'));
  } catch {
    // Linux before 5.6 has no such namespaces.
    return false;
  }
}

/** The magic numbers of tmpfs and ramfs. */
const IN_MEMORY = [0x01021994, 0x858458f6];

function isOnDisk(dir: string): boolean {
  try {
    return !IN_MEMORY.includes(statfsSync(dir).type);
  } catch {
    // It has been deleted, and is about to be made again.
    return false;
  }
}

/** @param given The codes of the warnings that stand. */
export function segmentWarnings(served: Served, given: ReadonlySet<string>): ClockWarning[] {
  const { dir, layouts, withholdsSupport } = served;
  const onSystemClock = layouts.some((layout) => layout !== 'v3');
  return [
    ...(onSystemClock ? [SYSTEM_CLOCK, ...offsetWarnings(served, given.has(OFFSET_CODE))] : []),
    ...(onSystemClock && isInTimeNamespace() ? [IN_NAMESPACE] : []),
    ...(layouts.includes('v1') ? [NO_MARKER] : []),
    ...(isOnDisk(dir) ? [ON_DISK] : []),
    ...(withholdsSupport ? [SUPPORT_WITHHELD] : []),
  ];
}
