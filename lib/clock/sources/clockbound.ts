import { type SourceConfig } from '../../addon/clock';
import { fileError, type FileFormat, type NativeError } from '../../addon/file-errors';
import { absolute } from '../../arguments';
import type { ShmError } from '../../errors';
import type { ClockWarning, SourceReport } from '../diagnosis';
import type { ClockSource } from '../values/names';
import type { Report } from './health';
import { warningsThatApply } from './host-warnings';
import { type Host, Source } from './source';

/** Version 3, then version 2. */
const DEFAULT_PATHS = ['/var/run/clockbound/shm1', '/var/run/clockbound/shm0'];

const FORMAT: FileFormat = {
  name: 'a ClockBound segment',
  producer: 'the ClockBound daemon',
  fileTypes: 'a regular file',
  smallestSize: '80 (version 2) or 104 (version 3)',
  versions: 'versions 2 and 3',
  advise(code, path) {
    if (code === 'ENOENT' && path === process.env.VMCLOCK_CLOCKBOUND_PATH) {
      return 'Start the ClockBound daemon or `vmclock serve`, or correct VMCLOCK_CLOCKBOUND_PATH.';
    }
    if (code === 'ENOENT') {
      return 'Start the ClockBound daemon or `vmclock serve`; a container needs its folder mounted.';
    }
    return code === 'EACCES' ? 'Let this user read the segment and its folder.' : undefined;
  },
};

const V2_FRESH_NS = 5e9;

/** For each `SegmentRefusal` in native/core/sources/clockbound_source.h. */
const WHY_REFUSED: Partial<Record<string, string>> = {
  AwaitingWrite:
    'The record may be from before a reboot or a suspend, or this container has its own boot id or ' +
    "time namespace. The bound comes with the daemon's next write.",
  TimeNamespace:
    'This process is in a time namespace, so it cannot tell the age of a version 2 record, which is ' +
    "dated by the host's monotonic clock. Read version 3 (shm1), or run without that namespace.",
};

const WARNINGS = {
  'clockbound-no-disruption-support':
    'ClockBound runs without disruption support. If there was a migration shortly before this ' +
    'process first read the page, the bound is false until the daemon has caught up. Restart it with its ' +
    'disruption support on.',
  'clockbound-rests-on-system-clock':
    'A version 2 segment bounds the system clock. If that was stepped just before this process ' +
    'opened its first clock, or is slewed faster than the daemon allows for, the bound is false ' +
    'until the daemon next writes. Have the daemon write version 3.',
};

export class ClockBoundSource extends Source {
  static override readonly WARNINGS = WARNINGS;

  readonly name = 'clockbound';
  readonly kind = 'segment';
  declare readonly path: string;
  /** Worked out once, because later reviews must not follow the working directory. */
  readonly #absolutePath: string;

  /** One for each place where the daemon may have its segment. */
  static candidates(host: Host): Source[] {
    const { clockboundPath } = host.settings;
    const paths = clockboundPath === undefined ? DEFAULT_PATHS : [clockboundPath];
    return paths.map((path) => new ClockBoundSource(host, path));
  }

  constructor(host: Host, path: string) {
    super(host, path);
    this.#absolutePath = absolute(path);
  }

  /** The core gives no expiry for version 2, so this is when the record turns free-running. */
  override get lastReport(): Report {
    const report = super.lastReport;
    return { expiresInNs: V2_FRESH_NS - (report.ageNs ?? 0), ...report };
  }

  override report(inUse: ClockSource): SourceReport {
    const report = super.report(inUse);
    if (this.answer?.rejection === 'Migrated' && this.answer.awareness === 'Marker') {
      report.reason +=
        ' If the daemon has been stopped for good, delete its segment and restart this process.';
    }
    return report;
  }

  override warnings(): ClockWarning[] {
    const { answer } = this;
    const blind = answer?.awareness === 'None';
    const own = warningsThatApply(WARNINGS, {
      'clockbound-no-disruption-support': blind,
      'clockbound-rests-on-system-clock': answer && !answer.error && !answer.byCounter,
    });
    return [...own, ...super.warnings()];
  }

  protected config(): SourceConfig {
    return { name: this.name, path: this.#absolutePath };
  }

  protected describe(fault: NativeError): ShmError {
    return fileError(fault, this.path, FORMAT);
  }

  protected whyUnbounded(): string {
    const refusal = WHY_REFUSED[this.answer?.reason ?? 'None'];
    if (refusal) return refusal;
    return this.status === 'disrupted'
      ? 'The VM was migrated. The bound returns once the daemon has synchronized again.'
      : 'The daemon gives no bound, or its data has expired, is from the future, or is from before a reboot or a suspend. Check that it is running and synchronized.';
  }
}
