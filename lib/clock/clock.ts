import { EventEmitter } from 'node:events';
import { isBigInt64Array } from 'node:util/types';
import { hotCall, needsAddon } from '../addon';
import { checkNanoseconds, checkUint64, outOfRange, wrongType } from '../arguments';
import { closedError, ShmError } from '../errors';
import { SCRATCH_OFFSET, scratch } from '../addon/scratch';
import { type Alarm, RealAlarm } from './waits/alarm';
import type { Diagnosis } from './diagnosis';
import type { Engine } from './engines/engine';
import type { PageState } from './values/page-state';
import {
  type ClockStatus,
  type Interval,
  isBounded,
  MAX_NS,
  MIN_NS,
  STATUSES,
} from './values/reading';
import { NativeEngine } from './engines/native';
import { type ClockOptions, settingsOf } from './options';
import type { ClockSource } from './values/names';
import { openPortableEngine } from './engines/portable';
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

/** @internal For `ManualClock`. */
export const NOTICE = Symbol('notice');

export interface ClockDiagnostics extends Diagnosis {
  /** Whether there is a readable VMClock page, without which a migration goes unseen. */
  seesMigrations: boolean;
  page: PageState | undefined;
  /** Why there is no `page`. */
  pageError: ShmError | undefined;
  /** How events are being noticed. */
  watching: Watching;
}

/** The time with a guaranteed error bound, and notice of migration and snapshot restore. */
export class Clock extends EventEmitter<ClockEvents> {
  readonly #engine: Engine;
  readonly #slot: number = 0; // a number from the start, so that V8 keeps it a small integer
  readonly #alarm: Alarm | undefined;
  /** Made by the first wait and the first listener, which many clocks never see. */
  #waits: Waits | undefined;
  #watcher: Watcher | undefined;
  /** In an array, where V8 compares and stores it without making a bigint. */
  readonly #lastTimestamp = BigInt64Array.of(MIN_NS);
  #closed = false;

  static open(options: ClockOptions = {}): Clock {
    return new Clock(options);
  }

  protected constructor(options?: ClockOptions);
  /** @internal */
  protected constructor(options: undefined, engine: Engine, alarm: Alarm);
  protected constructor(options: ClockOptions = {}, engine?: Engine, alarm?: Alarm) {
    super();
    this.#engine = engine ?? openEngine(options);
    this.#alarm = alarm;
    this.#slot = this.#engine.slot;
    this.#followListeners();
  }

  /** Where the time comes from. Under `'auto'` it can move to a better source, never a worse. */
  get source(): ClockSource {
    return this.#engine.source;
  }

  /** An interval that holds the true time. */
  now(): Interval {
    // Spelt out, since a service reads too seldom for V8 to inline #sample and sampledInterval.
    if (this.#slot < 0) return sampledInterval(this.#sample(readBounds));
    slot[0] = this.#slot;
    readBounds();
    if (statusCode[0] !== 0) return sampledInterval(this.#otherStatus(readBounds));
    const earliest = times[EARLIEST]!;
    const latest = times[LATEST]!;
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
    const last = this.#lastTimestamp;
    if (times[LATEST]! > last[0]!) last[0] = times[LATEST]!;
    else last[0] = following(last[0]!);
    return last[0];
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
   * Tells every clock in the process that the system clock has been resynchronized since the last
   * disruption. On a source that finds that out for itself, this does nothing.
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
    this.#sample(readClock);
    const page = this.#engine.page();
    const readable = !(page instanceof ShmError);
    return {
      ...this.#engine.diagnose(),
      seesMigrations: readable,
      page: readable ? page : undefined,
      pageError: readable ? undefined : page,
      watching: this.#watcher?.watching ?? 'off',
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

  /**
   * @internal Brings the waits and the listeners up to date, which timers do for a real clock. True
   * if a wait ended.
   */
  [NOTICE](): boolean {
    const anyEnded = this.#waits?.check() ?? false;
    this.#watcher?.check();
    return anyEnded;
  }

  override removeAllListeners(...event: [unknown?]): this {
    super.removeAllListeners(...event);
    this.#followListeners();
    return this;
  }

  /** Stops the events, and rejects pending waits with `EBADF`. */
  close(): void {
    this.#closed = true;
    this.#watcher?.close();
    this.#engine.close();
    this.#waits?.close();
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
    return (this.#waits ??= new Waits(
      () => this.now(),
      this.#alarm ?? new RealAlarm(() => this.#waits!.check()),
      this.#engine.whyNeverBounded,
    ));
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

function openEngine(options: ClockOptions): Engine {
  const settings = settingsOf(options);
  return needsAddon ? new NativeEngine(settings) : openPortableEngine(settings);
}

function sampledInterval(status: ClockStatus): Interval {
  // With the bigints made before the object, V8 needs no write barriers to fill it.
  const earliest = times[EARLIEST]!;
  const latest = times[LATEST]!;
  return { earliest, latest, status };
}

function noBoundError(status: ClockStatus): ShmError {
  return new ShmError(
    'NoBound',
    `there is no timestamp while the clock has no bound (status ${status}). Await ` +
      'waitForSync() and try again; `vmclock status` says why.',
  );
}

function following(ns: bigint): bigint {
  if (ns < MAX_NS) return ns + 1n;
  throw new ShmError('NoBound', 'timestamps have reached the end of the 64-bit range, in 2262.');
}

/** `instanceof` is quick, but fails for an array from another realm. */
function checkOut(out: unknown): void {
  if (!isBigInt64Array(out)) throw wrongType('out', 'a BigInt64Array', out);
  if (out.length < 3) throw outOfRange('out.length', 'at least 3', out.length);
}
