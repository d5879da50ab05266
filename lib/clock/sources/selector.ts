import { ShmError } from '../../errors';
import type { Diagnosis } from '../diagnosis';
import { isBounded } from '../values/reading';
import { type ClockSource, SOURCES } from '../values/names';
import { CANDIDATES } from './index';
import { MeasuredSource } from './measured';
import { type Host, type Source, utcOnlyError } from './source';

const isMeasured = (source: Source): boolean => source instanceof MeasuredSource;

/** How long a measured source may go without a bound before the next is tried. */
const PATIENT_REVIEWS = 4;

/**
 * Which source a clock reads. It moves up the list when it can. It moves down only from a daemon
 * or a device that has stopped serving, and only to the daemon's other segment or to a source that it
 * measures itself. No other source below the one in use is asked anything: in a sandbox, merely
 * asking can be fatal.
 */
export class SourceSelector {
  current: Source;
  readonly #host: Host;
  /** Best first. */
  readonly #candidates: Source[];
  /** Measuring already, to take over from a daemon that has stopped but whose bound still holds. */
  #standby: Source | undefined;
  #reviewsWithNoMeasurement = 0;

  /** @param among What `auto` chooses from. */
  constructor(host: Host, among: readonly ClockSource[] = SOURCES) {
    const { source, clockboundPath } = host.settings;
    this.#host = host;
    const names = source === 'auto' ? among : [source];
    this.#candidates = names.flatMap((name) => CANDIDATES[name](host));

    for (const candidate of this.#candidates) {
      candidate.reopen();
      candidate.noteReview();
      if (candidate.settlesChoice) break;
    }
    const given = this.#candidates.find(({ name }) => name === 'clockbound' && clockboundPath);
    given?.checkOpens();

    const first = best(this.#candidates);
    if (!first) throw this.#noSourceError();
    // A segment that nobody writes any more stays disrupted for good after a migration.
    const others = first.status === 'disrupted' ? this.#olderSegments(first) : [];
    for (const other of others) other.reopen();
    const chosen =
      others.find((other) => isBounded(other.status) && !this.#hidesDisruption(other)) ?? first;
    this.current = chosen;
    // One look cannot tell a daemon that is recovering from one that stopped before the migration.
    this.#settle(
      chosen.callsForFallback || (chosen.name === 'clockbound' && chosen.status === 'disrupted'),
    );
  }

  /** Whether a review could change anything. */
  get isOpenToChange(): boolean {
    const { current } = this;
    return (
      current !== this.#candidates[0] ||
      this.#olderSegments(current).length > 0 ||
      this.mayStartOrStopMeasuring
    );
  }

  /** If so, even a clock that nobody reads needs its reviews. */
  get mayStartOrStopMeasuring(): boolean {
    const has = (name: ClockSource): boolean => this.#candidates.some((each) => each.name === name);
    const hasAlternative = has('clockbound') || has('vmclock');
    return this.current.name !== 'vmclock' && hasAlternative && this.#candidates.some(isMeasured);
  }

  get isHandingOver(): boolean {
    return this.#standby !== undefined;
  }

  /** For about once a second: the daemon's silences are counted in these calls. */
  review(): void {
    const { current } = this;
    current.query();
    current.noteReview();
    // A daemon that is restarted with other layouts leaves its old segment behind.
    const below = current.isAbandoned ? this.#olderSegments(current) : [];
    const found = [...this.#above(current), ...below].find((candidate) => {
      candidate.reopen();
      candidate.noteReview();
      if (this.#hidesDisruption(candidate)) return false;
      // There may be no way back down, so only a bound is worth the move.
      return isBounded(current.status) ? candidate.isDependable : isBounded(candidate.status);
    });
    this.current = found ?? current;
    const inVain = !found && isMeasured(current) && !isBounded(current.status);
    this.#reviewsWithNoMeasurement = inVain ? this.#reviewsWithNoMeasurement + 1 : 0;
    this.#settle(
      this.current.callsForFallback || this.#reviewsWithNoMeasurement >= PATIENT_REVIEWS,
    );
  }

  /** Moves to the standby if it is ready. */
  handOver(): void {
    this.current.query();
    this.#settle();
  }

  /** Only the source in use is asked again. */
  diagnose(): Diagnosis {
    const { current } = this;
    current.query();
    return {
      sources: this.#representatives().map((source) => source.report(current.name)),
      warnings: current.warnings(),
      tracking: current.tracking(),
    };
  }

  /** Falls back if it has to, and lets go of every source that is not needed. */
  #settle(fallsBack = this.current.callsForFallback): void {
    const standby = fallsBack ? this.#openStandby() : undefined;
    // The daemon's last bound is true until it expires, so it serves until there is another.
    const takesOver = standby && (isBounded(standby.status) || !isBounded(this.current.status));
    if (takesOver) this.current = standby;
    this.#standby = takesOver ? undefined : standby;

    this.current.use();
    // A better source that has to be measured would never get a bound if it were closed.
    const needed = [this.current, standby, ...this.#above(this.current).filter(isMeasured)];
    for (const source of this.#candidates) if (!needed.includes(source)) source.close();
  }

  #openStandby(): Source | undefined {
    if (this.#standby) {
      this.#standby.query();
      return this.#standby;
    }
    const measured = this.#below(this.current).filter(isMeasured);
    return measured.find((source) => {
      source.reopen();
      return source.settlesChoice;
    });
  }

  #above(source: Source): Source[] {
    return this.#candidates.slice(0, this.#candidates.indexOf(source));
  }

  #below(source: Source): Source[] {
    return this.#candidates.slice(this.#candidates.indexOf(source) + 1);
  }

  #olderSegments(source: Source): Source[] {
    return this.#below(source).filter(({ name }) => name === source.name);
  }

  /** Whether it could miss what a better segment showed when that was last looked at. */
  #hidesDisruption(source: Source): boolean {
    return this.#above(source).some(
      (better) => better.name === source.name && source.couldHide(better),
    );
  }

  /** Of the candidates with one name, the one that has the most to say. */
  #representatives(): Source[] {
    const names = new Set(this.#candidates.map(({ name }) => name));
    return [...names].map((name) => {
      const group = this.#candidates.filter((source) => source.name === name);
      const inUse = group.find((source) => source === this.current);
      return (
        inUse ?? best(group) ?? group.find(({ error }) => error?.code !== 'ENOENT') ?? group[0]!
      );
    });
  }

  /** `auto` finds nothing only if it is strict, if it may not take the system's, or for a timescale that needs the page. */
  #noSourceError(): ShmError {
    const { source, timescale, strict } = this.#host.settings;
    const all = this.#representatives();
    const first = all[0]!.error!;
    if (source === 'auto' && timescale === 'utc') {
      const reasons = all.map(({ name, error }) => `[${name}] ${error!.message}`).join(' ');
      const lack = strict ? 'stays true across a migration' : 'has the time';
      return new ShmError('TimeNotAvailable', `no source here ${lack}. ${reasons}`);
    }
    if (source !== 'auto' || first.kind === 'TimeNotAvailable') return first;
    const error = utcOnlyError('system', timescale);
    error.message += ` ${first.message}`;
    return error;
  }
}

/** The first that settles the choice, or else the first that is there. */
function best(sources: Source[]): Source | undefined {
  return (
    sources.find(({ settlesChoice }) => settlesChoice) ??
    sources.find(({ status }) => status !== undefined)
  );
}
