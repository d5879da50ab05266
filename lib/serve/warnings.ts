// What the segments cannot cover, whatever their source.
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
    'changes, so they still do not check for a migration themselves. To turn the check on, stop ' +
    'vmclock serve, delete the segments, and restart it and its clients.',
};

export function segmentWarnings(layouts: Layout[], withholdsSupport: boolean): ClockWarning[] {
  return [
    ...(layouts.some((layout) => layout !== 'v3') ? [SYSTEM_CLOCK] : []),
    ...(layouts.includes('v1') ? [NO_MARKER] : []),
    ...(withholdsSupport ? [SUPPORT_WITHHELD] : []),
  ];
}
