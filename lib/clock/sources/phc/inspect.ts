// Checks that a path is a PTP clock which these settings can get a bound from.
import { existsSync, statSync } from 'node:fs';
import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { quote, ShmError } from '../../../errors';
import { listPtpClocks, MAKE_READABLE } from './host-clocks';
import type { PhcSettings } from './options';
import { factsOf, opens, type PtpClockFacts } from './sysfs';

export const MAX_ERROR_OPTION = 'phc.maxErrorNs (VMCLOCK_PHC_MAX_ERROR)';
export const TAI_OFFSET_OPTION = 'phc.taiOffsetSec (VMCLOCK_PHC_TAI_OFFSET)';

const TAI_AHEAD_SEC = 37;

/** Throws a ShmError with the fix. */
export function inspect(settings: PhcSettings): PtpClockFacts {
  const { path, maxErrorNs, taiOffsetSec } = settings;
  const facts = identify(path);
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
  // A host may keep TAI against custom, but no other offset can be right for a known kind.
  const usualSec = facts.kind?.aheadOfUtcSec;
  if (usualSec !== undefined && ![undefined, usualSec, TAI_AHEAD_SEC].includes(taiOffsetSec)) {
    fixes.push(`It keeps UTC: leave out ${TAI_OFFSET_OPTION}.`);
  }
  if (fixes.length === 0) return facts;
  const about = facts.needsMaxError ? (facts.kind?.aboutError ?? '') : '';
  const message = `${quote(path)} is the PTP clock ${quote(facts.name)}. ${fixes.join(' ')} ${about}`;
  throw new ShmError('TimeNotAvailable', message.trimEnd(), { path });
}

function identify(path: string): PtpClockFacts {
  try {
    // Look first, because merely opening some other device, such as a watchdog, has effects.
    const found = statSync(path);
    if (!found.isCharacterDevice()) throw notAClock(path, `is not a PTP clock. ${alternatives()}`);
    const folder = sysfsFolderOf(found.rdev);
    if (!existsSync(`${folder}/clock_name`)) throw notAClock(path, whyNameless(folder));
    const facts = factsOf(folder);
    opens(path, []);
    return facts;
  } catch (error) {
    const { errno, syscall = 'open', path: where = path } = error as NodeJS.ErrnoException;
    if (error instanceof ShmError || errno === undefined) throw error;
    const [code, meaning] = getSystemErrorMap().get(errno) ?? ['EIO', `error ${errno}`];
    const message = `${meaning}, ${syscall} ${quote(where)}. ${adviceFor(-errno)}`;
    throw new ShmError('Syscall', message, { code, path, syscall });
  }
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

/** `errno` is positive, as in C. */
export function adviceFor(errno: number): string {
  const { EACCES, EPERM, EMFILE, ENFILE } = constants.errno;
  if (errno === EACCES || errno === EPERM) return MAKE_READABLE;
  if (errno === EMFILE || errno === ENFILE) {
    return 'Close what is no longer in use, or raise the limit (ulimit -n).';
  }
  return `${alternatives()} A container needs the device passed in with --device.`;
}

function alternatives(): string {
  const clocks = listPtpClocks().map(({ path, name }) => `${path} (${quote(name)})`);
  return clocks.length > 0
    ? `Set phc.path (VMCLOCK_PHC) to one that this host has: ${clocks.join(', ')}.`
    : 'This host shows no PTP clock: load its driver (ena with phc_enable=1 on EC2, ptp_kvm on KVM), or unset phc.path (VMCLOCK_PHC).';
}
