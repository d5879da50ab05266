import { getSystemErrorName } from 'node:util';
import type { ReferenceReport } from '../../addon/clock';
import { type NativeError } from '../../addon/file-errors';
import { ShmError } from '../../errors';
import type { ClockWarning } from '../diagnosis';
import type { Report, SourceKind } from './health';
import { isBounded } from '../values/reading';
import { warningsThatApply } from './host-warnings';
import { Source } from './source';

export const MEASURED_WARNINGS = {
  'rate-disputed':
    "The source and the kernel differ on the rate of the CPU's counter by over 1,000 ppm, and the " +
    'source is believed because it has been steady. If its clock is being slewed that fast, the ' +
    "bound is false. Check the source, and the kernel's calibration with `dmesg | grep -i tsc`.",
};

/** For a reference whose report has `disputesRate`. */
export const RATE_DISPUTED =
  "Its time runs over 1,000 ppm faster or slower than this host's raw clock, so one of them is " +
  'wrong. It is believed once it has been steady for 20 s. If this lasts, check its clock.';

export const isStarting = (error: unknown): boolean =>
  error === 'LookingUp' || error === 'ExchangingKeys';

const hasFailed = ({ reachable, error }: ReferenceReport<unknown>): boolean =>
  !reachable && error !== 'None' && !isStarting(error);

/** A source that this process measures for itself, on a thread, against a clock that was named. */
export abstract class MeasuredSource<ErrorCode = string> extends Source {
  readonly kind: SourceKind = 'measured';

  override close(): void {
    super.close();
    this.status = this.answer = undefined;
  }

  override get lastReport(): Report {
    const references = this.answer && !isBounded(this.status) ? this.references() : [];
    return {
      ...super.lastReport,
      pollsFail: references.length > 0 && references.every(hasFailed),
      replyAgeNs: Math.min(...references.map(({ ageNs = Infinity }) => ageNs)),
    };
  }

  override warnings(): ClockWarning[] {
    const overruled = this.references().some((each) => each.agrees && each.overrulesRawClock);
    return [
      ...warningsThatApply(MEASURED_WARNINGS, { 'rate-disputed': overruled }),
      ...super.warnings(),
    ];
  }

  /** How each clock that it measures against is doing. Empty while the source is closed. */
  protected references(): ReferenceReport<ErrorCode>[] {
    return this.host.core.references(this.id) as ReferenceReport<ErrorCode>[];
  }

  protected override refuse(): ShmError | undefined {
    const { settings, page } = this.host;
    if (!settings.strict || page.isOpen) return super.refuse();
    const message = `Without the VMClock page it would not notice a migration. ${page.error()!.message}`;
    return new ShmError('TimeNotAvailable', message);
  }

  /** It tries again by itself, and falling back on the system clock would hide the failure. */
  protected override open(): undefined {
    return undefined;
  }

  protected override outlasts(): boolean {
    return true;
  }

  protected describe(error: NativeError): ShmError {
    const { fault, found, syscall = '' } = error;
    if (fault !== 'Syscall' || !['eventfd', 'timerfd_create', 'pthread_create'].includes(syscall)) {
      return this.host.page.describe(error);
    }
    const message = `the ${this.name.toUpperCase()} thread cannot start. Raise the limits on threads and open files (ulimit -u, -n).`;
    return new ShmError('Syscall', message, { code: getSystemErrorName(-found), syscall });
  }
}
