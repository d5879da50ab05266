// Opens, asks and closes the sources of one clock as ./policy.ts decides.
import { ShmError } from '../../errors';
import type { Diagnosis, NtpServerReport, SourceReport } from '../diagnosis';
import { isBounded } from '../values/reading';
import { type ClockSource, SOURCES } from '../values/names';
import { AwaitedSource } from './awaited';
import { CANDIDATES } from './index';
import { type Candidate, type PolicyOptions, review, type Selection } from './policy';
import { type Host, type Source, utcOnlyError } from './source';

/** For the commands. `Clock.open()` sets none of these. */
export interface SelectorOptions extends PolicyOptions {
  /** What `auto` chooses from. */
  among?: readonly ClockSource[];
  /** Whether a named device that is not there yet is waited for even with no daemon's bound. */
  awaitsDevice?: boolean;
}

const isNamed = ({ kind }: Source): boolean => kind === 'measured' || kind === 'awaited';

export class SourceSelector {
  readonly #host: Host;
  readonly #options: SelectorOptions;
  /** Best first. */
  readonly #candidates: Source[];
  #selection: Selection;

  constructor(host: Host, options: SelectorOptions, nowMs: number) {
    const { source, clockboundPath } = host.settings;
    this.#host = host;
    this.#options = options;
    const names = source === 'auto' ? (options.among ?? SOURCES) : [source];
    this.#candidates = names.flatMap((name) =>
      AwaitedSource.around(host, name, () => CANDIDATES[name](host)),
    );
    const { awaited } = this;

    this.#selection = this.#select(undefined, nowMs);
    // A daemon's readers share its settings, and need the device only once the daemon stops.
    const isServed = this.#candidates[this.#selection.inUse ?? -1]?.kind === 'segment';
    if (awaited && !options.awaitsDevice && !isServed) throw awaited;
    if (clockboundPath) this.#candidates.find(({ kind }) => kind === 'segment')?.checkOpens();
    if (this.#selection.inUse === undefined) throw this.#noSourceError();
    this.#apply();
  }

  get current(): Source {
    return this.#candidates[this.#selection.inUse!]!;
  }

  get reviewInMs(): number {
    return this.#selection.reviewInMs;
  }

  get hasAlternatives(): boolean {
    return this.#candidates.length > 1;
  }

  /** If so, even a clock that nobody reads needs its reviews. */
  get mayStartOrStopMeasuring(): boolean {
    return this.#candidates.some(isNamed) && (this.hasAlternatives || this.awaited !== undefined);
  }

  /** If not, a review is of use only once a read has found no bound. */
  get needsRegularReviews(): boolean {
    const isSettledOnPage = this.current.kind === 'page' && this.#selection.state === 'settled';
    return this.mayStartOrStopMeasuring || (this.hasAlternatives && !isSettledOnPage);
  }

  /** Why a named device is being waited for, if one is. */
  get awaited(): ShmError | undefined {
    return this.#candidates.find(({ kind }) => kind === 'awaited')?.error;
  }

  review(nowMs: number): void {
    this.#selection = this.#select(this.#selection, nowMs);
    this.#apply();
  }

  /** Only the source in use is asked again. */
  diagnose(): Diagnosis {
    const { current } = this;
    current.query();
    return {
      sources: this.#representatives().map((source) => this.#reportOf(source)),
      warnings: current.warnings(),
      tracking: current.tracking(),
    };
  }

  #select(previous: Selection | undefined, nowMs: number): Selection {
    const kinds = this.#candidates.map(({ kind }) => kind);
    const ask = (index: number): Candidate => this.#ask(index, index === previous?.inUse);
    return review(previous, kinds, ask, nowMs, this.#options);
  }

  #ask(index: number, isInUse: boolean): Candidate {
    const known = this.#candidates[index]!;
    const source = known instanceof AwaitedSource ? known.retry() : known;
    this.#candidates[index] = source;
    if (isInUse && source === known) source.query();
    else source.reopen();
    return { kind: source.kind, report: source.lastReport };
  }

  #apply(): void {
    const { inUse, open } = this.#selection;
    this.current.use();
    // A segment that is not in use is opened afresh at each review, so it holds no descriptor.
    this.#candidates.forEach((source, index) => {
      if (index !== inUse && !(isNamed(source) && open.includes(index))) source.close();
    });
  }

  /** The `ntp` report lists the spare servers beside the preferred ones, while they are polled. */
  #reportOf(source: Source): SourceReport {
    const inUse = this.current.name;
    const report = source.report(inUse);
    if (!report.servers) return report;
    const serversOf = (each: Source): NtpServerReport[] =>
      (each === source ? report : each.report(inUse)).servers ?? [];
    const servers = this.#candidates.filter(({ name }) => name === source.name).flatMap(serversOf);
    return { ...report, servers };
  }

  /** Of the candidates with one name, the one that has the most to say. */
  #representatives(): Source[] {
    const names = new Set(this.#candidates.map(({ name }) => name));
    return [...names].map((name) => {
      const group = this.#candidates.filter((source) => source.name === name);
      return (
        group.find((source) => source === this.current) ??
        group.find(({ status }) => isBounded(status) || status === 'disrupted') ??
        group.find(({ status }) => status !== undefined) ??
        group.find(({ error }) => error?.code !== 'ENOENT') ??
        group[0]!
      );
    });
  }

  /** `auto` finds nothing only if `system` is ruled out: by `strict`, the timescale or `among`. */
  #noSourceError(): ShmError {
    const { source, timescale, strict } = this.#host.settings;
    const all = this.#representatives();
    const first = all[0]!.error!;
    if (source === 'auto' && timescale === 'utc') {
      const reasons = all.map(({ name, error }) => `[${name}] ${error!.message}`).join(' ');
      const lack = strict
        ? 'stays true across a migration. Leave out strict to accept one that does not'
        : 'has the time';
      return new ShmError('TimeNotAvailable', `no source here ${lack}. ${reasons}`);
    }
    if (source !== 'auto' || first.kind === 'TimeNotAvailable') return first;
    const error = utcOnlyError('system', timescale);
    error.message += ` ${first.message}`;
    return error;
  }
}
