// The ways in which a bound can be false on this host, whichever source gives it.
import { readFileSync } from 'node:fs';
import type { ClockWarning } from '../diagnosis';

/** For each warning's code, the cause and the fix. */
export type WarningTable<Code extends string = string> = Readonly<Record<Code, string>>;

/** The warnings of `table` whose condition holds. */
export function warningsThatApply<Code extends string>(
  table: WarningTable<Code>,
  conditions: Record<NoInfer<Code>, boolean | undefined>,
): ClockWarning[] {
  const codes = Object.keys(table) as Code[];
  return codes.filter((code) => conditions[code]).map((code) => ({ code, message: table[code] }));
}

export const HOST_WARNINGS = {
  'no-page':
    'There is no readable VMClock page, so after a migration or a restore the bound is false ' +
    'until the source next measures. Make /dev/vmclock0 readable; a container needs it passed in ' +
    'with --device /dev/vmclock0.',
  'pause-unseen':
    'Pausing this VM changes no marker, so afterwards `latest` is behind the true time until the ' +
    'source next measures. Many short pauses in a row can also put `earliest` ahead. Order ' +
    'transactions by nextTimestamp({ fresh: true }), with a time source outside this VM, and ' +
    'give every lease a fencing token.',
  'unstable-counter':
    "This source goes by the CPU's counter, which the kernel has marked unstable: it may jump, or " +
    'differ between CPUs. See `dmesg | grep -i clocksource`, and move to a host with a stable one.',
  'fresh-own-host':
    "An NTP server has one of this host's own addresses. If it runs inside this VM, as a local " +
    'chronyd does, it is paused with the VM, and even a fresh timestamp can then be before its ' +
    'call. Name the servers that it follows instead, unless the port is forwarded out of the VM.',
};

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
