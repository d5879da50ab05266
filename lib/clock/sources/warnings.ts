// The ways in which a bound can be false with nothing in the process knowing.
import { readFileSync } from 'node:fs';
import type { ClockWarning } from '../diagnosis';

const TIGHTER =
  'Name an NTP server in VMCLOCK_NTP, or run ClockBound with its disruption support on.';

const MESSAGES = {
  'no-page':
    'There is no readable VMClock page, so after a migration or a restore the bound is false ' +
    'until the source next measures. Make /dev/vmclock0 readable; a container needs it passed in ' +
    'with --device /dev/vmclock0.',
  'estimate-may-predate-migration':
    "The kernel's estimate does not notice a migration. If there was one shortly before this " +
    `process started, the bound is false until the time daemon has caught up. ${TIGHTER}`,
  'estimate-may-be-understated':
    "The kernel's estimate is only what the time daemon wrote. ntpd-rs understates it, and so " +
    `does chrony with a hardware clock as its reference or with leapsecmode slew. ${TIGHTER}`,
  'clockbound-no-disruption-support':
    'ClockBound runs without disruption support. If there was a migration shortly before this ' +
    'process started, the bound is false until the daemon has caught up. Restart it with its ' +
    'disruption support on.',
  'pause-unseen':
    'Pausing this VM changes no marker, so afterwards `latest` is behind the true time until the ' +
    'source next measures. Do not pause a VM that orders transactions, or use a hypervisor that ' +
    'puts the time on its VMClock page.',
  'unstable-counter':
    "This source goes by the CPU's counter, which the kernel has marked unstable: it may jump, or " +
    'differ between CPUs. See `dmesg | grep -i clocksource`, and move to a host with a stable one.',
  simulated:
    'This bound is made up by `vmclock simulate`, around a system clock of unknown quality. Use ' +
    'it for development alone.',
};

export type WarningCode = keyof typeof MESSAGES;

export const WARNING_CODES = Object.keys(MESSAGES) as WarningCode[];

export function warningOf(code: WarningCode): ClockWarning {
  return { code, message: MESSAGES[code] };
}

const CLOCKSOURCES = '/sys/devices/system/clocksource/clocksource0/available_clocksource';
const COUNTER = process.arch === 'arm64' ? 'arch_sys_counter' : 'tsc';

/** The kernel takes a counter that it has marked unstable off its list. */
export function counterIsUnstable(): boolean {
  try {
    const names = readFileSync(CLOCKSOURCES, 'utf8').match(/\S+/g) ?? [];
    // While booting, the kernel calls it tsc-early.
    return names.length > 0 && !names.some((name) => name.startsWith(COUNTER));
  } catch {
    // A sandbox may hide the list, which says nothing about the counter.
    return false;
  }
}
