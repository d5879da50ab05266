import {
  type Answer,
  type RejectReason,
  type NativeClock,
  type SourceConfig,
} from '../../addon/clock';
import { type NativeError } from '../../addon/file-errors';
import { ShmError } from '../../errors';
import { type ClockWarning, CODES, type SourceReport, type Tracking } from '../diagnosis';
import { type ClockStatus, isBounded, STATUSES } from '../values/reading';
import { type ClockSource, SOURCES, type Timescale } from '../values/names';
import type { Settings } from './settings';
import {
  counterIsUnstable,
  HOST_WARNINGS,
  type WarningTable,
  warningsThatApply,
} from './host-warnings';
import type { Report, SourceKind } from './health';
import type { Page } from './page';

/** What the sources of one clock share. */
export interface Host {
  readonly core: NativeClock;
  readonly page: Page;
  readonly settings: Settings;
}

/** Something that is wrong with a source. */
export interface Problem {
  /** The same for as long as the cause is, although a count or a duration in the message changes. */
  code: string;
  message: string;
}

const WHY_REJECTED: Partial<Record<RejectReason, string>> = {
  Suspended: 'The machine was suspended. The bound returns once the source has measured again.',
  Stepped: 'The system clock was stepped. The bound returns once the daemon has written again.',
  PageMissing:
    'The daemon counts on its readers to check the VMClock page for a migration, and this process ' +
    'cannot read the page. Pass the device in (--device /dev/vmclock0 for a container) and make ' +
    'it readable.',
  PageUnreliable:
    "The hypervisor says that this VM's clock is unreliable, and every source depends on that " +
    'clock. Wait for it to recover, or move the VM.',
  Unaware:
    'The daemon runs without disruption support, so its bound does not stay true across a ' +
    'migration. Restart it with that support on; `vmclock serve` needs a readable page for that.',
};

const WHY_MIGRATED = {
  acknowledge:
    'The VM was migrated. Resynchronize the system clock, then call acknowledgeDisruption().',
  missed:
    'The VM was migrated, or may have been while this process had no descriptor to open the page ' +
    'with. Resynchronize the system clock, then call acknowledgeDisruption().',
  wait: 'The VM was migrated. The bound returns once the source has synchronized again.',
};

/** Indexed by a leap's sign, plus one. */
const LEAPS = ['delete', 'none', 'insert'] as const;

/** One of the core's sources: how to open it, and how to put its answers into words. */
export abstract class Source {
  /** The warnings that only this source gives. */
  static readonly WARNINGS: WarningTable = {};

  /** Several of a clock's sources may share a name. */
  abstract readonly name: ClockSource;
  abstract readonly kind: SourceKind;
  readonly path: string | undefined;

  /** As last asked. Undefined if the source is missing, or cannot serve this clock. */
  status: ClockStatus | undefined;

  protected readonly host: Host;
  protected answer: Answer | undefined;
  #id: number | undefined;
  /** Put into words only on demand, which most clocks never need. */
  #fault: NativeError | undefined;
  #refusal: ShmError | undefined;

  constructor(host: Host, path?: string) {
    this.host = host;
    this.path = path;
  }

  protected abstract config(): SourceConfig;

  protected abstract describe(fault: NativeError): ShmError;

  /** Why the source itself gives no bound, and the fix. */
  protected abstract whyUnbounded(): string;

  /** Opens the source afresh, and asks it. */
  reopen(): void {
    this.status = this.answer = undefined;
    this.#refusal = this.refuse();
    this.#fault = this.#refusal ? undefined : this.open();
    if (this.#refusal ?? this.#fault) return;
    const { rejection } = this.query();
    if (this.host.settings.strict && (rejection === 'Unaware' || rejection === 'PageMissing')) {
      this.status = undefined;
      this.#refusal = new ShmError('TimeNotAvailable', WHY_REJECTED[rejection]!, {
        path: this.path,
      });
    }
  }

  /** Asks an open source how it is doing. */
  query(): Answer {
    this.answer = this.host.core.query(this.id);
    this.#fault = this.answer.error;
    const present = !this.#fault || this.outlasts(this.#fault);
    this.status = present ? STATUSES[this.answer.status] : undefined;
    return this.answer;
  }

  /** For a path that someone gave, which has to open even if a better source is in use. */
  checkOpens(): void {
    if (this.status !== undefined || this.refuse()) return;
    const fault = this.#fault ?? this.open();
    if (fault) throw this.describe(fault);
  }

  /** What makes the core's source, for whoever needs one of their own. */
  get nativeConfig(): SourceConfig {
    return this.config();
  }

  use(): void {
    this.host.core.use(this.id);
  }

  close(): void {
    if (this.#id !== undefined) this.host.core.closeSource(this.#id);
  }

  get lastReport(): Report {
    return { ...this.answer, status: this.status };
  }

  get error(): ShmError | undefined {
    return this.#refusal ?? (this.#fault && this.describe(this.#fault));
  }

  /** For the source in use: what stopped the latest read. */
  failure(): ShmError | undefined {
    const fault = this.host.core.sourceError();
    return fault && this.describe(fault);
  }

  report(inUse: ClockSource): SourceReport {
    const { name, path, status } = this;
    const blind = this.answer?.rejection === 'PageUnreadable';
    const error = this.error ?? (blind ? this.host.page.error() : undefined);
    const reason = error?.message ?? this.#reason(inUse);
    return { source: name, path, status, error, reason, [CODES]: this.#problemCode() };
  }

  /** For the source in use, as last asked: why it has no bound, or what is going wrong despite one. */
  problem(): Problem | undefined {
    const message = isBounded(this.status)
      ? this.referenceProblems()
          .map((problem) => problem.message)
          .join(' ')
      : this.report(this.name).reason;
    return message ? { code: this.#problemCode(), message } : undefined;
  }

  /** What this source, as last asked, cannot see on this host. */
  warnings(): ClockWarning[] {
    return warningsThatApply(HOST_WARNINGS, {
      'no-page': !this.host.page.isOpen,
      'pause-unseen': this.answer?.awareness !== 'BuiltIn',
      'fresh-own-host': this.host.core.freshSupport() === 'OwnHost',
      'unstable-counter': this.answer?.byCounter && counterIsUnstable(),
    });
  }

  /** As last asked. */
  tracking(): Tracking {
    const { systemOffsetNs, ageNs, errorGrowthPpm, leapSign } = this.answer ?? {};
    return {
      systemOffsetNs,
      ageMs: ageNs === undefined ? undefined : ageNs / 1e6,
      errorGrowthPpm,
      leap: leapSign === undefined ? undefined : LEAPS[leapSign + 1],
    };
  }

  /** What is wrong with each server or device that it measures. */
  protected referenceProblems(): Problem[] {
    return [];
  }

  protected get id(): number {
    return (this.#id ??= this.host.core.addSource(this.config()));
  }

  /** Why this clock's settings rule the source out, if they do. */
  protected refuse(): ShmError | undefined {
    const { timescale } = this.host.settings;
    return timescale === 'utc' ? undefined : utcOnlyError(this.name, timescale);
  }

  protected open(): NativeError | undefined {
    return this.host.core.openSource(this.id);
  }

  /** Whether the source is still there despite `fault`, as a stalled update may yet finish. */
  protected outlasts({ fault }: NativeError): boolean {
    return fault === 'UpdateTimedOut';
  }

  #problemCode(): string {
    const { rejection, reason } = this.answer ?? {};
    const ofReferences = this.answer ? this.referenceProblems().map(({ code }) => code) : [];
    const ofError = [this.error?.code, this.#fault?.fault];
    return JSON.stringify([this.name, this.status, ...ofError, rejection, reason, ...ofReferences]);
  }

  #reason(inUse: ClockSource): string {
    if (!this.answer) return `Not asked, as '${inUse}' comes first.`;
    if (isBounded(this.status)) {
      if (this.name === inUse) return 'In use.';
      return SOURCES.indexOf(inUse) < SOURCES.indexOf(this.name)
        ? `Has a bound, but '${inUse}' comes first.`
        : 'Has a bound, and is taken up once it has been answering steadily.';
    }
    const { rejection, awareness } = this.answer;
    if (rejection === 'Migrated') {
      if (awareness !== 'None') return WHY_MIGRATED.wait;
      return WHY_MIGRATED[this.host.core.missedMigration() ? 'missed' : 'acknowledge'];
    }
    return WHY_REJECTED[rejection] ?? this.whyUnbounded();
  }
}

export function utcOnlyError(source: ClockSource, timescale: Timescale): ShmError {
  return new ShmError(
    'TimeNotAvailable',
    `the '${source}' source gives only 'utc', not '${timescale}', which needs a VMClock page ` +
      'that carries time.',
  );
}
