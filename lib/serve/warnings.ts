// What the segments cannot cover, whatever their source.
import { statfsSync } from 'node:fs';
import type { ClockWarning } from '../clock/diagnosis';
import type { Layout } from './events';

const SYSTEM_CLOCK: ClockWarning = {
  code: 'rests-on-system-clock',
  message:
    'Layouts v2 and v1 bound the system clock. After a step, or at the start of a slew of over ' +
    '500 ppm, their bound is false until serve has noticed, normally within 20 ms. Keep the time ' +
    'daemon from stepping, and limit its slew (maxslewrate 500 for chrony).',
};

const NO_MARKER: ClockWarning = {
  code: 'v1-has-no-marker',
  message:
    'Layout v1 has no disruption marker, so after a migration its bound is false until the next ' +
    'update, normally within 10 ms. Move its clients to v2 or v3 where they allow it.',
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

export function segmentWarnings(
  dir: string,
  layouts: Layout[],
  withholdsSupport: boolean,
): ClockWarning[] {
  return [
    ...(layouts.some((layout) => layout !== 'v3') ? [SYSTEM_CLOCK] : []),
    ...(layouts.includes('v1') ? [NO_MARKER] : []),
    ...(isOnDisk(dir) ? [ON_DISK] : []),
    ...(withholdsSupport ? [SUPPORT_WITHHELD] : []),
  ];
}
