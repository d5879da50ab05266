// Finds the PTP clock that was named, and checks that these settings can get a bound from it.
import { existsSync, statSync } from 'node:fs';
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { quote, ShmError } from '../../../errors';
import { adviceOnUnknownClock, findPtpClock, listPtpClocks, NO_TIME_OF_DAY } from './host-clocks';
import { HOW_TO_ENABLE, kindNamedBy, type PhcKindName } from './kinds';
import type { PhcSettings } from './options';
import { factsOf, opens, type PtpClockFacts } from './sysfs';
import { howToMakeReadable } from './udev';

export const MAX_ERROR_OPTION = 'phc.maxErrorNs (VMCLOCK_PHC_MAX_ERROR)';
export const TAI_OFFSET_OPTION = 'phc.taiOffsetSec (VMCLOCK_PHC_TAI_OFFSET)';

export const TAI_AHEAD_SEC = 37;

export interface NamedClock extends PtpClockFacts {
  /** Where it was when it was inspected. */
  path: string;
  /** For an unknown clock, a pointer to the known one beside it. Otherwise empty. */
  betterClock: string;
}

/** Throws a ShmError with the fix. Its code is ENOENT if the clock is not there, or not yet. */
export function inspect(settings: PhcSettings): NamedClock {
  const clock = identify(settings.path);
  const { path, name, kind, needsMaxError, betterClock } = clock;
  const fixes = kind?.timescale === 'monotonic' ? [NO_TIME_OF_DAY] : fixesFor(clock, settings);
  if (fixes.length === 0) return clock;
  const message = [
    `${quote(path)} is the PTP clock ${quote(name)}.`,
    betterClock && `${betterClock} If a daemon does set this one:`,
    ...fixes,
    needsMaxError && kind?.aboutError,
  ];
  throw new ShmError('TimeNotAvailable', message.filter(Boolean).join(' '), { path });
}

function fixesFor(facts: PtpClockFacts, { maxErrorNs, taiOffsetSec }: PhcSettings): string[] {
  const fixes = [];
  // An error of zero is no bound.
  if (facts.needsMaxError && maxErrorNs === 0) {
    fixes.push(
      `It gives no error of its own: set ${MAX_ERROR_OPTION} to the furthest that it can be from true time.`,
    );
  }
  if (facts.needsTaiOffset && taiOffsetSec === undefined) {
    fixes.push(
      `Its timescale is not known: set ${TAI_OFFSET_OPTION} to 37 if it keeps TAI, or to 0 if it keeps UTC.`,
    );
  }
  // A host may keep TAI against custom, but no other offset can be right for a kind that keeps UTC.
  if (facts.kind?.timescale === 'utc' && ![undefined, 0, TAI_AHEAD_SEC].includes(taiOffsetSec)) {
    fixes.push(`It keeps UTC: leave out ${TAI_OFFSET_OPTION}.`);
  }
  return fixes;
}

function identify(named: string): NamedClock {
  let clock: NamedClock | undefined;
  try {
    const path = pathOf(named);
    // Look first, because merely opening some other device, such as a watchdog, has effects.
    const found = statSync(path);
    if (!found.isCharacterDevice()) throw notAClock(path, `is not a PTP clock. ${alternatives()}`);
    const folder = sysfsFolderOf(found.rdev);
    if (!existsSync(`${folder}/clock_name`)) throw notAClock(path, whyNameless(folder));
    const facts = factsOf(folder);
    clock = { ...facts, path, betterClock: facts.kind ? '' : adviceOnUnknownClock() };
    opens(path, []);
    return clock;
  } catch (error) {
    const { errno, syscall = 'open', path: where = named } = error as NodeJS.ErrnoException;
    if (error instanceof ShmError || errno === undefined) throw error;
    const [code, meaning] = getSystemErrorMap().get(errno) ?? ['EIO', `error ${errno}`];
    const advice = `${clock?.betterClock ?? ''} ${adviceFor(-errno, clock)}`.trimStart();
    const message = `${meaning}, ${syscall} ${quote(where)}. ${advice}`;
    throw new ShmError('Syscall', message, { code, path: named, syscall });
  }
}

function pathOf(named: string): string {
  const kind = kindNamedBy(named);
  if (kind === undefined) return named;
  const path = findPtpClock(kind);
  if (path === undefined) throw noClockOf(kind);
  return path;
}

function noClockOf(kind: PhcKindName): ShmError {
  const others = listPtpClocks().length > 0 ? ` ${alternatives()}` : '';
  const message = `/sys/class/ptp shows no '${kind}' clock. ${HOW_TO_ENABLE[kind]}${others}`;
  return new ShmError('Syscall', message, { code: 'ENOENT', path: kind, syscall: 'open' });
}

/** Takes a device number as Linux encodes it in 32 bits. */
function sysfsFolderOf(rdev: number): string {
  return `/sys/dev/char/${(rdev >>> 8) & 0xfff}:${(rdev & 0xff) | ((rdev >>> 20) << 8)}`;
}

function notAClock(path: string, finding: string): ShmError {
  return new ShmError('SegmentMalformed', `${quote(path)} ${finding}`, { path });
}

function whyNameless(folder: string): string {
  return existsSync(folder)
    ? `is not a PTP clock. ${alternatives()}`
    : `is not a PTP clock that /sys/dev/char knows of. A sandbox needs /sys mounted. ${alternatives()}`;
}

/** For a clock that cannot be opened. `errno` is positive, as in C. */
export function adviceFor(errno: number, clock: { name: string } | undefined): string {
  const { EACCES, EPERM, EMFILE, ENFILE } = constants.errno;
  if (errno === EACCES && clock) return howToMakeReadable(clock);
  if (errno === EPERM) {
    return "A device policy forbids it. Add `DeviceAllow=char-ptp r` to a systemd unit and restart that once the clock's driver is loaded, or pass the device into a container with --device.";
  }
  if (errno === EMFILE || errno === ENFILE) {
    return 'Close what is no longer in use, or raise the limit (ulimit -n).';
  }
  return `${alternatives()} A container needs the device passed in with --device.`;
}

/** An unknown clock is offered only where the host has no known one. */
function alternatives(): string {
  const clocks = listPtpClocks()
    .filter(({ useInstead }) => useInstead === undefined)
    .map(({ setting, name }) => `${setting} (${quote(name)})`);
  return clocks.length > 0
    ? `Set phc.path (VMCLOCK_PHC) to one that this host has: ${clocks.join(', ')}.`
    : 'This host shows no PTP clock: load its driver (ena with phc_enable=1 on EC2, ptp_kvm on KVM), or unset phc.path (VMCLOCK_PHC).';
}
