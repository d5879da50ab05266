// What each source is called on disk, how to choose among them, and how to explain the choice.
import { ShmError } from '../errors';
import type { FileFormat } from '../addon/file-errors';
import type { SourceReport } from './engine';
import { type ClockStatus, isBounded } from './interval';
import type { ClockSource, Timescale } from './options';

/** A source as it was found, before anything was chosen. */
export type Finding = Omit<SourceReport, 'reason'>;

/** Version 3, then version 2. */
export const CLOCKBOUND_PATHS = ['/var/run/clockbound/shm1', '/var/run/clockbound/shm0'];

export const CLOCKBOUND_FORMAT: FileFormat = {
  name: 'a ClockBound segment',
  producer: 'the ClockBound daemon',
  fileTypes: 'a regular file',
  smallestSize: '80 (version 2) or 104 (version 3)',
  versions: 'versions 2 and 3',
  advise(code) {
    if (code === 'ENOENT') {
      return 'Start the ClockBound daemon; a container needs its folder mounted.';
    }
    return code === 'EACCES' ? 'Let this user read the segment and its folder.' : undefined;
  },
};

/**
 * The first with a bound, or else the first that is there. A disrupted source counts as having one:
 * it knows of a migration that a lesser source would hide.
 */
export function choose(findings: Finding[]): Finding | undefined {
  return (
    findings.find(({ status }) => isBounded(status) || status === 'disrupted') ??
    findings.find(({ status }) => status !== undefined)
  );
}

export function utcOnlyError(source: ClockSource, timescale: Timescale): ShmError {
  return new ShmError(
    'TimeNotAvailable',
    `the '${source}' source gives only 'utc', not '${timescale}', which needs a VMClock page ` +
      'that carries time.',
  );
}

export function adjtimexError(code: string): ShmError {
  const message =
    'the kernel will not give its error estimate. Allow the adjtimex and clock_adjtime system ' +
    'calls in the sandbox; they are used only to read.';
  return new ShmError('Syscall', message, { code, syscall: 'adjtimex' });
}

const UNBOUNDED: Record<ClockSource, Partial<Record<ClockStatus, string>>> = {
  vmclock: {
    unknown:
      'The page gives no bound: it is not synchronized, has no error fields, or is left from ' +
      'another boot. See `vmclock dump`.',
  },
  clockbound: {
    unknown:
      'The daemon gives no bound, or its data has expired. Check that it is running and synchronized.',
    disrupted: 'The VM was migrated. The bound returns once the daemon has synchronized again.',
  },
  system: {
    unknown: 'The kernel has no error estimate. Run chrony; systemd-timesyncd gives no bound.',
    disrupted:
      'The VM was migrated. Resynchronize the system clock, then call acknowledgeDisruption().',
  },
};

/** `pageError` is from a page that did open, and whose marker the other sources therefore need. */
export function explain(finding: Finding, inUse: ClockSource, pageError?: ShmError): SourceReport {
  const { source, status } = finding;
  const error = finding.error ?? (status === 'unknown' ? pageError : undefined);
  const fine = source === inUse ? 'In use.' : `Has a bound, but '${inUse}' comes first.`;
  return {
    ...finding,
    error,
    reason: error?.message ?? (status && UNBOUNDED[source][status]) ?? fine,
  };
}
