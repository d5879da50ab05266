import type { LeapWarning, PhcConfig } from '../../../addon/phc';
import { absolute } from '../../../arguments';
import { ShmError } from '../../../errors';
import type { ClockWarning, SourceReport, Tracking } from '../../diagnosis';
import type { ClockSource } from '../../values/names';
import { warningsThatApply } from '../host-warnings';
import { MeasuredSource, RATE_DISPUTED } from '../measured';
import type { Host, Problem, Source } from '../source';
import {
  inspect,
  MAX_ERROR_OPTION,
  type NamedClock,
  TAI_AHEAD_SEC,
  TAI_OFFSET_OPTION,
} from './inspect';
import { kindNamedBy, prefixOf } from './kinds';
import type { PhcSettings } from './options';
import { type PhcError, problemOf } from './errors';

const TZDATA_LEAP_SECONDS = '/usr/share/zoneinfo/leap-seconds.list';
const LEAP_FILE_OPTION = 'phc.leapSecondsFile (VMCLOCK_PHC_LEAP_SECONDS_FILE)';
const WITHOUT_A_LIST =
  'The bound will therefore be 1 s wider on each side for a few seconds at the next midnight UTC ' +
  `that ends June or December. Install or update tzdata, or name a current list in ${LEAP_FILE_OPTION}. ` +
  'The file is read again when it changes.';

const WARNINGS = {
  'phc-unknown-clock':
    "This PTP clock is of no known kind, and the host has one that is. A network card's clock is " +
    'wrong unless a daemon such as ptp4l sets it, and on a VM usually none does. Unless one does ' +
    'here, name the known clock, which `vmclock status` lists first.',
  'phc-error-unchecked':
    `This PTP clock gives no error of its own, so the bound is only as true as ${MAX_ERROR_OPTION}. ` +
    'The clock goes on ticking if whatever keeps it right stops, and nothing here can tell. ' +
    "Monitor that: the host's time service for a VM's clock, or ptp4l for a network card's.",
  'phc-leap-second-unknown':
    "This PTP clock is the VM host's. A host that smears a leap second, as Google's do, or takes " +
    'it late, is up to 1 s from UTC for some hours. If a leap second has been announced, add 1 s ' +
    `to ${MAX_ERROR_OPTION} for the day on either side.`,
  'phc-pause-outlasts-poll':
    "Hyper-V's driver works out the time from the last that the host sent and this VM's own " +
    'counter. After a pause or a migration a new measurement is therefore as far behind as the ' +
    'old one, until the host next sends its time. Use an NTP server if that matters.',
  'phc-offset-fixed':
    `A leap second puts ${TAI_OFFSET_OPTION} out of date, which only a right system clock would ` +
    'show. An offset of 37 (TAI) or 18 (GPS) follows the list of leap seconds, so keep tzdata up ' +
    'to date. Change any other offset then, and restart.',
  'phc-offset-outdated':
    'The system clock has taken what looks like a leap second, and this PTP clock with its offset ' +
    'has not. The bound is 1 s wider on each side until they agree. Update tzdata, or correct ' +
    `${TAI_OFFSET_OPTION} if it is not 37 or 18. If there was no leap second, correct the system clock.`,
  'phc-far-from-system':
    'This PTP clock and the system clock are further apart than its error, by over half a second. ' +
    'One of them is wrong, and if it is the PTP clock then so is the bound. Check both, and ' +
    `${TAI_OFFSET_OPTION}.`,
  'phc-leap-second-due':
    'A leap second is listed for a midnight UTC within 30 days. The bound will be 1 s wider for a ' +
    'few seconds then, so expect waits to take that much longer.',
  'phc-leap-list-expired': `The list of leap seconds has expired, or is about to. ${WITHOUT_A_LIST}`,
  'phc-leap-list-unusable':
    `The list of leap seconds is missing, unreadable, or not a whole copy of ${TZDATA_LEAP_SECONDS}. ` +
    WITHOUT_A_LIST,
};

const FAR_NS = 5e8;

export class PhcSource extends MeasuredSource<PhcError> {
  static override readonly WARNINGS = WARNINGS;

  readonly name = 'phc';
  readonly #settings: PhcSettings;
  readonly #facts: NamedClock;
  /** Worked out once, because a later opening must not follow the working directory. */
  readonly #absolutePath: string;

  /**
   * There is none unless someone has named a device. That one has to be usable even while a better
   * source is in use, so that a mistake shows at the start and not when that source fails.
   */
  static candidates(host: Host): Source[] {
    const { phc, source } = host.settings;
    if (phc) return [new PhcSource(host, phc)];
    if (source !== 'phc') return [];
    throw new ShmError(
      'TimeNotAvailable',
      "the 'phc' source has no default device. Name one in VMCLOCK_PHC or phc.path; " +
        '`vmclock status` lists those that this host has.',
    );
  }

  constructor(host: Host, settings: PhcSettings) {
    const facts = inspect(settings);
    super(host, facts.path);
    this.#settings = settings;
    this.#facts = facts;
    this.#absolutePath = absolute(facts.path);
  }

  /** A bound outlives its device for a while, and the reason then says what has become of that. */
  override report(inUse: ClockSource): SourceReport {
    const report = super.report(inUse);
    const [problem] = this.referenceProblems();
    return problem ? { ...report, reason: `${report.reason} ${problem.message}`.trim() } : report;
  }

  override warnings(): ClockWarning[] {
    const { needsMaxError, kind, pagePath, betterClock } = this.#facts;
    const { maxErrorNs } = this.#settings;
    const taiOffsetSec = this.#offsetSec;
    const apartNs = Math.abs(this.answer?.systemOffsetNs ?? 0);
    const leapWarning = this.references()[0]?.warning as LeapWarning | undefined;
    const isOutdated = leapWarning === 'OffsetOutdated';
    const isFar = apartNs > maxErrorNs + FAR_NS + (isOutdated ? 1e9 : 0);
    const own = warningsThatApply(WARNINGS, {
      'phc-unknown-clock': betterClock !== '',
      'phc-error-unchecked': needsMaxError,
      'phc-leap-second-unknown': kind?.mayMissLeap && maxErrorNs < 1e9,
      'phc-pause-outlasts-poll': kind?.name === 'hyperv',
      'phc-offset-fixed': taiOffsetSec !== 0 && pagePath === undefined,
      'phc-offset-outdated': isOutdated,
      'phc-far-from-system': (needsMaxError || taiOffsetSec !== 0) && isFar,
      'phc-leap-second-due': leapWarning === 'LeapListed',
      'phc-leap-list-expired': leapWarning === 'ListExpires',
      'phc-leap-list-unusable': leapWarning === 'ListUnusable',
    });
    return [...own, ...super.warnings()];
  }

  /** The device tells of no leap second. The core allows for one wherever it could fall. */
  override tracking(): Tracking {
    return { ...super.tracking(), leap: undefined };
  }

  protected config(): PhcConfig {
    const { name, kind, parent, hasErrorFile, pagePath = '' } = this.#facts;
    const { path, maxErrorNs, taiOffsetSec, leapSecondsFile, pollMs, maxDriftPpm } = this.#settings;
    // Any ENA clock will do for another, as each has one timescale and gives its own error.
    const anyOfItsKind = kind?.ownError === 'file' && hasErrorFile;
    const offsetSec = this.#offsetSec;
    const keepsUtc = kind?.timescale === 'utc';
    return {
      name: this.name,
      path: this.#absolutePath,
      searches: kindNamedBy(path) !== undefined,
      namePrefix: anyOfItsKind ? prefixOf(kind.pattern) : `${name}\n`,
      parent: anyOfItsKind ? '' : parent,
      hasErrorFile,
      pagePath,
      addedErrorNs: maxErrorNs,
      offsetSec,
      offsetIsStated: offsetSec !== 0 || (taiOffsetSec !== undefined && !keepsUtc),
      offsetIsUnusual: keepsUtc
        ? offsetSec !== 0
        : kind?.timescale === 'tai' && offsetSec !== TAI_AHEAD_SEC,
      leapPath: leapSecondsFile ?? TZDATA_LEAP_SECONDS,
      leapPathIsNamed: leapSecondsFile !== undefined,
      shortestPollNs: (kind?.shortestPollMs ?? 0) * 1e6,
      runsThroughPause: kind?.runsThroughPause ?? false,
      pollNs: pollMs * 1e6,
      wanderPpb: Math.ceil(maxDriftPpm * 1e3),
    };
  }

  protected whyUnbounded(): string {
    // `report` adds the device's own problem, which is the whole reason.
    if (this.referenceProblems().length > 0) return '';
    return this.status === 'disrupted'
      ? 'The VM was migrated. The bound returns once the device has been measured again.'
      : "The counter's rate is still being measured. If that lasts, the device's time is " +
          `jumping by more than its error: raise ${MAX_ERROR_OPTION}, or use another clock.`;
  }

  /** How far the device is taken to be ahead of UTC. */
  get #offsetSec(): number {
    const keepsTai = this.#facts.kind?.timescale === 'tai';
    return this.#settings.taiOffsetSec ?? (keepsTai ? TAI_AHEAD_SEC : 0);
  }

  protected override referenceProblems(): Problem[] {
    const [native] = this.references();
    if (!native) return [];
    const context = { clock: this.#facts, statedSec: this.#settings.taiOffsetSec };
    const message =
      problemOf(native.error, native.detail, context) ??
      (native.disputesRate ? RATE_DISPUTED : undefined);
    return message === undefined ? [] : [{ code: native.error, message }];
  }
}
