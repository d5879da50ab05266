// `vmclock serve`. The addon publishes on a thread of its own, which nothing here can delay; this
// side chooses the source and reports what happens.
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { addon } from '../addon';
import { fileError, fromFsError } from '../addon/file-errors';
import { SEGMENT_FORMAT, segmentError } from '../addon/segment-errors';
import type { FolderError, ServedState, UpstreamPlan } from '../addon/serve';
import { absolute } from '../arguments';
import type { Clock } from '../clock/clock';
import { formatServer } from '../clock/sources/ntp/server-name';
import type { Settings } from '../clock/sources/settings';
import type { ClockSource } from '../clock/values/names';
import { type ClockStatus, errorNsOf, isBounded, STATUSES } from '../clock/values/reading';
import { quote, type ShmError } from '../errors';
import { makeParents } from '../page/cold-start';
import { READ_FORMAT } from '../page/page-file';
import type { Layout, ServeEvent } from './events';
import { SourceClock } from './source-clock';
import { segmentWarnings } from './warnings';

export interface DaemonOptions {
  dir: string;
  layouts: Layout[];
  settings: Settings;
  onEvent: (event: ServeEvent) => void;
  /** It has stopped by then. */
  onFailure: (error: unknown) => void;
}

/** How often the source's warnings and the reason for no bound are looked at. */
const reviewDelayMs = (status: ClockStatus): number => (isBounded(status) ? 5000 : 1000);

const WATCH_FOR_WRITER_EVERY_MS = 100;
/** A shorter wait for the folder is not worth a line in the log. */
const NOTABLE_WAIT_MS = 2000;

export class Daemon {
  readonly #options: DaemonOptions;
  readonly #dir: string;
  readonly #publisher = new (addon().Publisher)();
  readonly #clock: SourceClock;
  #plan: UpstreamPlan;
  #timer: NodeJS.Timeout | undefined;
  #reviewAtMs = Infinity;
  #watchTimer: NodeJS.Timeout | undefined;
  #watchCount = 0;

  /** As last reported. */
  #source: ClockSource;
  #state: ServedState | undefined;
  #awaitedCode: string | undefined;
  #problemCode: string | undefined;
  #warningCodes = new Set<string>();

  /** Opens the source, and writes nothing yet. */
  constructor(options: DaemonOptions) {
    this.#options = options;
    this.#dir = absolute(options.dir);
    this.#clock = new SourceClock(options.settings, () => {
      if (this.#state) this.#scheduleReview(0);
    });
    this.#plan = this.#clock.plan();
    this.#source = this.#clock.source;
  }

  /** For metrics. */
  get clock(): Clock {
    return this.#clock;
  }

  /** Keeps changing for as long as it is at work. */
  get progress(): number {
    return this.#publisher.updateCount() + this.#watchCount;
  }

  /** The `start` event comes up to a minute later if AWS's daemon has been using the folder. */
  start(): void {
    this.#whenFolderIsFree(() => {
      const { layouts, onEvent } = this.#options;
      [this.#plan, this.#source] = [this.#clock.plan(), this.#clock.source];
      this.#openFolder();
      onEvent({ event: 'start', dir: this.#dir, layouts, source: this.#source });
      this.#reportWarnings();
      this.#reportAwaitedDevice();
      this.#reportNews();
    });
  }

  /** The last records stand until they expire. */
  stop(): void {
    clearTimeout(this.#timer);
    clearTimeout(this.#watchTimer);
    this.#publisher.stop();
    this.#clock.close();
  }

  #whenFolderIsFree(action: () => void, isFirstLook = true): void {
    this.#watchCount++;
    const { failure, leftMs } = this.#publisher.watchForWriter(this.#dir);
    if (failure) throw this.#describe(failure);
    if (leftMs === 0) return action();
    if (isFirstLook && leftMs > NOTABLE_WAIT_MS) {
      const reason =
        `${quote(this.#dir)} has a recent segment from AWS's daemon, which may only be quiet. ` +
        `The folder is taken in ${Math.round(leftMs / 1000)} s unless that daemon writes again.`;
      this.#options.onEvent({ event: 'waiting', reason });
    }
    const lookAgain = this.#guarded(() => this.#whenFolderIsFree(action, false));
    this.#watchTimer = setTimeout(lookAgain, WATCH_FOR_WRITER_EVERY_MS);
  }

  #openFolder(): void {
    try {
      makeParents(join(this.#dir, 'shm'));
    } catch (error) {
      throw fromFsError(error, this.#dir, SEGMENT_FORMAT);
    }
    const pageFault = this.#publisher.use(this.#plan.config, this.#plan);
    if (pageFault) throw fileError(pageFault, this.#plan.pagePath ?? '', READ_FORMAT);

    const versions = Uint8Array.from(this.#options.layouts, (layout) => Number(layout.slice(1)));
    const onNews = this.#guarded(() => this.#reportNews());
    const failure = this.#publisher.start(this.#dir, versions, onNews);
    if (failure) throw this.#describe(failure);
  }

  #reportNews(): void {
    const { states, failure } = this.#publisher.takeNews();
    for (const state of states) this.#reportState(state);
    if (!failure) return;
    if (failure.fault !== 'FileGone') throw this.#describe(failure);
    this.#publisher.stop();
    const reason = `${quote(join(this.#dir, failure.fileName ?? ''))} was deleted, replaced or cut short`;
    this.#options.onEvent({ event: 'reopen', reason });
    this.#whenFolderIsFree(() => {
      this.#openFolder();
      this.#reportNews();
    });
  }

  #reportState(state: ServedState): void {
    const { onEvent } = this.#options;
    const previous = this.#state;
    this.#state = state;
    if (
      previous?.marker !== undefined &&
      state.marker !== undefined &&
      previous.marker !== state.marker
    ) {
      onEvent({ event: 'disruption', previous: previous.marker, current: state.marker });
    }
    if (previous?.status === state.status && previous.inherited === state.inherited) return;
    this.#problemCode = undefined;
    const status = STATUSES[state.status]!;
    const errorNs = isBounded(status) ? state.errorNs : undefined;
    onEvent({ event: 'status', status, errorNs, inherited: state.inherited });
    // A read that finds no bound starts the spare at once.
    if (!isBounded(status)) this.#clock.now();
    this.#scheduleReview(reviewDelayMs(status));
  }

  /** Never puts one off, or a status that kept changing would never be explained. */
  #scheduleReview(delayMs: number): void {
    if (performance.now() + delayMs >= this.#reviewAtMs) return;
    this.#reviewAtMs = performance.now() + delayMs;
    clearTimeout(this.#timer);
    const review = this.#guarded(() => this.#review());
    this.#timer = setTimeout(review, delayMs);
  }

  #review(): void {
    this.#reviewAtMs = Infinity;
    const { status } = this.#clock.now();
    const hasChanged = this.#followSource();
    this.#reportWarnings();
    this.#reportAwaitedDevice();
    this.#scheduleReview(reviewDelayMs(status));

    // A source that has only just been opened has nothing to explain yet.
    if (status === 'synchronized' || hasChanged) return;
    const problem = this.#clock.problem();
    if (!problem || problem.code === this.#problemCode || this.#plan.config.name === 'none') return;
    this.#problemCode = problem.code;
    this.#options.onEvent({ event: 'waiting', reason: problem.message });
  }

  /** Gives the publisher the source that the clock is now on. True if that is a change. */
  #followSource(): boolean {
    const plan = this.#clock.plan();
    // A page that has been damaged since must keep the bound away, not be forgotten.
    plan.pagePath ??= this.#plan.pagePath;
    if (isDeepStrictEqual(plan, this.#plan)) return false;
    // If the page does not open just now, the next review tries again.
    if (this.#publisher.use(plan.config, plan)) return false;
    const [previous, current] = [this.#source, this.#clock.source];
    if (!isDeepStrictEqual(plan.config, this.#plan.config)) {
      const servers =
        plan.config.name === 'ntp' ? plan.config.servers.map(formatServer) : undefined;
      this.#options.onEvent({ event: 'source', previous, current, ...(servers && { servers }) });
    }
    [this.#plan, this.#source] = [plan, current];
    return true;
  }

  #reportAwaitedDevice(): void {
    const { awaited } = this.#clock;
    if (awaited && awaited.code !== this.#awaitedCode) {
      this.#options.onEvent({ event: 'waiting', reason: awaited.message });
    }
    this.#awaitedCode = awaited?.code;
  }

  #reportWarnings(): void {
    const { layouts, onEvent } = this.#options;
    const { warnings: ofSource, tracking } = this.#clock.diagnostics();
    const now = this.#clock.now();
    const served = {
      dir: this.#dir,
      layouts,
      withholdsSupport: this.#publisher.withholdsDisruptionSupport(),
      errorNs: isBounded(now.status) ? Number(errorNsOf(now)) : undefined,
      systemOffsetNs: tracking.systemOffsetNs,
    };
    const warnings = [...ofSource, ...segmentWarnings(served, this.#warningCodes)];
    const gone = this.#warningCodes;
    for (const warning of warnings) {
      if (!gone.delete(warning.code)) onEvent({ event: 'warning', ...warning });
    }
    for (const code of gone) onEvent({ event: 'warning-cleared', code });
    this.#warningCodes = new Set(warnings.map(({ code }) => code));
  }

  #describe(failure: FolderError): ShmError {
    return segmentError(failure, join(this.#dir, failure.fileName ?? ''));
  }

  #guarded(action: () => void): () => void {
    return () => {
      try {
        action();
      } catch (error) {
        this.stop();
        this.#options.onFailure(error);
      }
    };
  }
}
