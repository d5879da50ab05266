import { EventEmitter } from 'node:events';
import { isBigInt64Array } from 'node:util/types';
import { hotCall, needsAddon } from '../addon';
import { absolute, checkNanoseconds, checkUint64, outOfRange, wrongType } from '../arguments';
import { closedError, ShmError } from '../errors';
import { SCRATCH_OFFSET, scratch } from '../addon/scratch';
import type { Diagnosis } from './diagnosis';
import type { Engine } from './engines/engine';
import type { PageState } from './values/page-state';
import { type ClockStatus, type Interval, isBounded, MIN_NS, STATUSES } from './values/reading';
import { NativeEngine } from './engines/native';
import { type ClockOptions, settingsOf } from './options';
import type { ClockSource } from './values/names';
import { openPortableEngine } from './engines/portable';
import { type FreshReport, freshReportOf } from './sources/fresh';
import type { Settings } from './sources/settings';
import { warningOf } from './sources/warnings';
import { type MakeAlarm, makeRealAlarm } from './waits/alarm';
import { FreshWaits } from './waits/fresh';
import { Outlook } from './waits/outlook';
import { type SignalBeforeOptions, Signals } from './waits/signals';
import {
  checkStampOptions,
  goalBeforeStamp,
  isBorneOut,
  isTight,
  isWellAhead,
  type NextTimestampOptions,
  stampOf,
} from './waits/stamps';
import { type WaitForSyncOptions, type WaitOptions, Waits } from './waits/waits';
import { type ClockEvents, Watcher, type Watching } from './waits/watcher';

// These go to ClockObject in native/binding/clock.cc.
const readClock = hotCall('readClock');
const readBounds = hotCall('readBounds');
const readEstimate = hotCall('readEstimate');
const timeAt = hotCall('timeAt');

const [EARLIEST, ESTIMATE, LATEST] = [0, 1, 2];
const slot = new Uint32Array(scratch, SCRATCH_OFFSET.slot, 1);
const times = new BigInt64Array(scratch, SCRATCH_OFFSET.times, 3);
const estimateLow = new Uint32Array(scratch, SCRATCH_OFFSET.times + 8 * ESTIMATE, 1);
const estimateHigh = new Int32Array(scratch, SCRATCH_OFFSET.times + 8 * ESTIMATE + 4, 1);
const statusCode = new Uint32Array(scratch, SCRATCH_OFFSET.status, 1);
const counterIn = new BigUint64Array(scratch, SCRATCH_OFFSET.counter, 1);

/** @internal For `vmclock/ids`. */
export const INCARNATION = Symbol('incarnation');

/** @internal For `vmclock/ids`. */
export const IN_UTC = Symbol('in UTC');

/** @internal For `ManualClock`. */
export const NOTICE = Symbol('notice');

/** @internal For `ManualClock`. */
export const SETTLE = Symbol('settle');

export interface ClockDiagnostics extends Diagnosis {
  /** Whether there is a readable VMClock page, without which a migration goes unseen. */
  seesMigrations: boolean;
  page: PageState | undefined;
  /** Why there is no `page`. */
  pageError: ShmError | undefined;
  /** How events are being noticed. */
  watching: Watching;
  fresh: FreshReport;
}

/** The time with a guaranteed error bound, and notice of migration and snapshot restore. */
export class Clock extends EventEmitter<ClockEvents> {
  readonly #engine: Engine;
  readonly #slot: number = 0; // a number from the start, so that V8 keeps it a small integer
  readonly #makeAlarm: MakeAlarm;
  /** Whether a source was named, or was there when the clock opened. */
  readonly #expectsBound: boolean = true;
  readonly #choosesSource: boolean = false;
  /** Only for a clock in another timescale. */
  readonly #utcOptions: ClockOptions | undefined;
  #utcClock: Clock | undefined;
  /** Made by the first wait, signal and listener, which many clocks never see. */
  #waits: Waits | undefined;
  #freshWaits: FreshWaits | undefined;
  #signals: Signals | undefined;
  #watcher: Watcher | undefined;
  /** In an array, where V8 compares and stores it without making a bigint. */
  readonly #lastTimestamp = BigInt64Array.of(MIN_NS);
  #closed = false;

  static open(options: ClockOptions = {}): Clock {
    return new Clock(options);
  }

  protected constructor(options?: ClockOptions);
  /** @internal */
  protected constructor(options: undefined, engine: Engine, makeAlarm: MakeAlarm);
  protected constructor(options: ClockOptions = {}, engine?: Engine, makeAlarm = makeRealAlarm) {
    super();
    if (engine) {
      this.#engine = engine;
    } else {
      const settings = settingsOf(options);
      this.#engine = needsAddon ? new NativeEngine(settings) : openPortableEngine(settings);
      this.#engine.read();
      this.#expectsBound = namesSource(settings) || STATUSES[statusCode[0]!] !== 'unknown';
      this.#choosesSource = needsAddon && settings.source === 'auto';
      this.#utcOptions = utcOptionsOf(settings);
    }
    this.#makeAlarm = makeAlarm;
    this.#slot = this.#engine.slot;
    this.#followListeners();
  }

  /** Where the time comes from. Under `'auto'` it is the best source that is answering. */
  get source(): ClockSource {
    return this.#engine.source;
  }

  /** An interval that holds the true time. */
  now(): Interval {
    // Spelt out, since a service reads too seldom for V8 to inline #sample and sampledInterval.
    if (this.#slot < 0) return sampledInterval(this.#sample(readBounds));
    slot[0] = this.#slot;
    readBounds();
    // Before the object, so that V8 needs no write barriers to fill it; and before the check, or the
    // bundler would move them into it.
    const earliest = times[EARLIEST]!;
    const latest = times[LATEST]!;
    if (statusCode[0] !== 0) return sampledInterval(this.#otherStatus(readBounds));
    return { earliest, latest, status: 'synchronized' };
  }

  /** The best estimate, which promises nothing. */
  nowNs(): bigint {
    this.#sample(readEstimate);
    return times[ESTIMATE]!;
  }

  /** The best estimate, as fractional milliseconds. */
  nowMs(): number {
    this.#sample(readEstimate);
    // In halves, because going through a bigint would allocate one.
    return (estimateHigh[0]! * 2 ** 32 + estimateLow[0]!) * 1e-6;
  }

  /** Stores earliest, estimate and latest in `out`, and allocates nothing. */
  nowInto(out: BigInt64Array): ClockStatus {
    if (!(out instanceof BigInt64Array) || out.length < 3) checkOut(out);
    const status = this.#sample(readClock);
    out[EARLIEST] = times[EARLIEST]!;
    out[ESTIMATE] = times[ESTIMATE]!;
    out[LATEST] = times[LATEST]!;
    return status;
  }

  /** At least `latest`, and above every earlier one from this clock. With no bound, `EAGAIN`. */
  timestamp(): bigint {
    const status = this.#sample(readBounds);
    if (status !== 'synchronized' && !isBounded(status)) throw noBoundError(status);
    return this.#stampSample();
  }

  /** `timestamp()`, from the same rising sequence, but it waits for a bound instead of throwing. */
  nextTimestamp(options?: NextTimestampOptions): Promise<bigint> {
    try {
      const isReady = options === undefined && isBounded(this.#sample(readBounds));
      return isReady ? Promise.resolve(this.#stampSample()) : this.#stampWhenReady(options);
    } catch (error) {
      return Promise.reject(error as Error);
    }
  }

  /** The time of an earlier `readCounter()`, by today's page. Not valid across a disruption. */
  timeAt(counter: bigint): Interval {
    counterIn[0] = checkUint64('counter', counter);
    return sampledInterval(this.#sample(timeAt));
  }

  /** Whether `ns` is certainly past. */
  isPast(ns: bigint): boolean {
    checkNanoseconds('ns', ns);
    this.#sample(readBounds);
    return ns < times[EARLIEST]!;
  }

  /** Whether `ns` is certainly yet to come. */
  isFuture(ns: bigint): boolean {
    checkNanoseconds('ns', ns);
    this.#sample(readBounds);
    return ns > times[LATEST]!;
  }

  /** Commit-wait: resolves once `ns` is certainly past, and never before. */
  waitUntilPast(ns: bigint, options: WaitOptions = {}): Promise<void> {
    return this.#openWaits().untilPast(ns, options);
  }

  /** Resolves with the first interval whose error is at most `maxErrorNs`. */
  waitForSync(options: WaitForSyncOptions = {}): Promise<Interval> {
    return this.#openWaits().forSync(options);
  }

  /**
   * A signal that aborts once `ns` is no longer certainly ahead (its reason's code is `ETIMEDOUT`),
   * the bound is lost (`EAGAIN`) or the clock is closed (`EBADF`). It keeps no process alive.
   */
  signalBefore(ns: bigint, options: SignalBeforeOptions = {}): AbortSignal {
    return (this.#signals ??= new Signals(() => this.now(), this.#makeAlarm)).before(ns, options);
  }

  /**
   * Tells every clock in the process that the system clock has been resynchronized since the last
   * disruption. It counts whichever source this clock is on.
   *
   * @param marker The event's `current`. If the VM has moved again since, nothing is acknowledged.
   */
  acknowledgeDisruption(marker?: bigint): void {
    if (marker !== undefined) checkUint64('marker', marker);
    this.#sample(readClock);
    const page = this.#engine.page();
    if (page instanceof ShmError) return;
    if (marker === undefined || marker === page.disruptionMarker) this.#engine.acknowledge();
  }

  /** Why this source was chosen, and what the page says now. */
  diagnostics(): ClockDiagnostics {
    const now = sampledInterval(this.#sample(readClock));
    const page = this.#engine.page();
    const readable = !(page instanceof ShmError);
    const diagnosis = this.#engine.diagnose();
    if (isWellAhead(this.#lastTimestamp[0]!, now)) {
      diagnosis.warnings.push(warningOf('timestamp-ahead'));
    }
    return {
      ...diagnosis,
      seesMigrations: readable,
      page: readable ? page : undefined,
      pageError: readable ? undefined : page,
      watching: this.#watcher?.watching ?? 'off',
      fresh: freshReportOf(this.#engine.freshSupport()),
    };
  }

  /**
   * @internal Looks at the page now, and gives a number that differs from the last one if its marker
   * or generation has changed since. While a page that did open cannot be read, it always differs.
   */
  [INCARNATION](): number {
    if (this.#closed) throw closedError('Clock');
    return this.#engine.incarnation();
  }

  /** @internal This clock, or one on the same page that gives UTC, if the page can. */
  [IN_UTC](): Clock | undefined {
    if (!this.#utcOptions || this.#closed) return this;
    try {
      return (this.#utcClock ??= Clock.open(this.#utcOptions));
    } catch (error) {
      if (error instanceof ShmError) return undefined;
      throw error;
    }
  }

  /** @internal Ends the signals and waits that are due, as timers do for a real clock. */
  [SETTLE](): void {
    this.#signals?.check();
    this.#waits?.check();
  }

  /** @internal Emits what has changed, as a timer does for a real clock. */
  [NOTICE](): void {
    this.#watcher?.check();
  }

  override removeAllListeners(...event: [unknown?]): this {
    super.removeAllListeners(...event);
    this.#followListeners();
    return this;
  }

  /** Stops the events, and ends pending waits and signals with `EBADF`. */
  close(): void {
    this.#closed = true;
    this.#watcher?.close();
    this.#engine.close();
    this.#utcClock?.close();
    this.#waits?.close();
    this.#freshWaits?.close();
    this.#signals?.close();
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** Again after `removeAllListeners()`, which takes these two away as well. */
  #followListeners(): void {
    const emitter = this as EventEmitter;
    emitter.off('removeListener', this.#onListenerGone).off('newListener', this.#onListener);
    emitter.on('newListener', this.#onListener).on('removeListener', this.#onListenerGone);
    this.#onListenerGone();
  }

  readonly #onListener = (event: unknown): void => {
    if (this.#closed || event === 'removeListener') return;
    this.#watcher ??= new Watcher(this, this.#engine, () => this.#sample(readClock));
    this.#watcher.startFor(event);
  };

  readonly #onListenerGone = (): void => this.#watcher?.stopIfUnheard();

  #openWaits(): Waits {
    return (this.#waits ??= new Waits(() => this.now(), this.#makeAlarm, this.#newOutlook()));
  }

  #openFreshWaits(): FreshWaits {
    return (this.#freshWaits ??= new FreshWaits(
      () => this.now(),
      this.#makeAlarm,
      this.#engine,
      this.#newOutlook(),
    ));
  }

  #newOutlook(): Outlook {
    return new Outlook(this.#engine, () => this.#expectsBound || this.#lastTimestamp[0] !== MIN_NS);
  }

  #shouldAskFresh({ status }: Interval): boolean {
    const { source } = this.#engine;
    // Every reading of a page with time is fresh.
    if (source === 'vmclock') return false;
    // The system clock would refuse, but it may only be standing in for a daemon that is starting.
    const isStandIn = source === 'system' && this.#choosesSource && !isBounded(status);
    return !isStandIn || this.#newOutlook().hasNoSource();
  }

  /** The next of the sequence, by the bounded reading in the scratch memory. */
  #stampSample(): bigint {
    const last = this.#lastTimestamp;
    if (times[LATEST]! > last[0]!) last[0] = times[LATEST]!;
    else last[0] = stampOf(times[LATEST]!, last[0]!);
    return last[0];
  }

  /** The reading that allows the timestamp is the one that gives it, so nothing falls between. */
  async #stampWhenReady(given: NextTimestampOptions = {}): Promise<bigint> {
    const options = checkStampOptions(given);
    const last = this.#lastTimestamp;
    let startedAtNs: number | undefined,
      freshNs: bigint | undefined,
      latestAtCallNs: bigint | undefined;
    for (;;) {
      options.signal?.throwIfAborted();
      const now = this.now();
      if (freshNs !== undefined && !isBorneOut(freshNs, now)) freshNs = latestAtCallNs = undefined;
      if (options.fresh && freshNs === undefined && this.#shouldAskFresh(now)) {
        startedAtNs ??= this.#openWaits().monotonicNs();
        freshNs = await this.#openFreshWaits().measure(options, startedAtNs);
        // With this in place of a later `latest`, the measurement overlaps the commit-wait.
        if (freshNs !== undefined && isTight(now, options.maxErrorNs)) latestAtCallNs = now.latest;
        continue;
      }
      const goal = goalBeforeStamp(now, last[0]!, options);
      if (!goal) {
        const latestNs = larger(latestAtCallNs ?? now.latest, freshNs);
        return (last[0] = stampOf(latestNs, last[0]!, options));
      }
      const waits = this.#openWaits();
      await waits.until(goal, options, (startedAtNs ??= waits.monotonicNs()));
    }
  }

  /** Takes a reading into the scratch memory. */
  #sample(read: () => void): ClockStatus {
    if (this.#slot < 0) {
      this.#engine.read(read === timeAt ? counterIn[0] : undefined);
    } else {
      slot[0] = this.#slot;
      read();
    }
    return statusCode[0] === 0 ? 'synchronized' : this.#otherStatus(read);
  }

  #otherStatus(read: () => void): ClockStatus {
    if (this.#closed) throw closedError('Clock');
    const status = STATUSES[statusCode[0]!]!;
    return status !== 'free-running' && this.#engine.lookForBetter() ? this.#sample(read) : status;
  }
}

/** A server or a hardware clock that is named is chosen at once, so they need no mention. */
function namesSource({ source, clockboundPath }: Settings): boolean {
  return source !== 'auto' || clockboundPath !== undefined;
}

/** Only the page gives another timescale. */
function utcOptionsOf({ timescale, path }: Settings): ClockOptions | undefined {
  return timescale === 'utc' ? undefined : { source: 'vmclock', path: path && absolute(path) };
}

function sampledInterval(status: ClockStatus): Interval {
  // With the bigints made before the object, V8 needs no write barriers to fill it.
  const earliest = times[EARLIEST]!;
  const latest = times[LATEST]!;
  return { earliest, latest, status };
}

function larger(ns: bigint, otherNs = ns): bigint {
  return otherNs > ns ? otherNs : ns;
}

function noBoundError(status: ClockStatus): ShmError {
  return new ShmError(
    'NoBound',
    `there is no timestamp while the clock has no bound (status ${status}). Await ` +
      'nextTimestamp(), which waits for one; `vmclock status` says why there is none.',
  );
}

/** `instanceof` is quick, but fails for an array from another realm. */
function checkOut(out: unknown): void {
  if (!isBigInt64Array(out)) throw wrongType('out', 'a BigInt64Array', out);
  if (out.length < 3) throw outOfRange('out.length', 'at least 3', out.length);
}
