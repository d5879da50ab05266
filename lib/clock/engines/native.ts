import { addon, hotCall } from '../../addon';
import type { FreshAnswer, FreshSupport, NativeClock, SourceConfig } from '../../addon/clock';
import { SCRATCH_OFFSET, scratch } from '../../addon/scratch';
import type { ShmError } from '../../errors';
import { DEVICE_PATH } from '../../page/page-file';
import { withoutContext } from '../../timers/context';
import { monotonicNs, NS_PER_MS } from '../../timers/real-time';
import { Timer } from '../../timers/timer';
import { REVIEW_EVERY_MS } from '../sources/policy';
import { type SelectorOptions, SourceSelector } from '../sources/selector';
import type { Diagnosis } from '../diagnosis';
import type { Engine } from './engine';
import type { PageState } from '../values/page-state';
import type { ClockSource } from '../values/names';
import { isBounded } from '../values/reading';
import type { Settings } from '../sources/settings';
import type { Problem } from '../sources/source';
import { Page } from '../sources/page';

const readIncarnation = hotCall('readIncarnation');
const count = new Uint32Array(scratch, SCRATCH_OFFSET.count, 1);
const slot = new Uint32Array(scratch, SCRATCH_OFFSET.slot, 1);
const reviewDue = new Uint32Array(scratch, SCRATCH_OFFSET.reviewDue, 1);

/** Up to this share is added to each delay, so that a host's processes do not all act at once. */
const REVIEW_JITTER = 0.25;

/** A clock in the addon: its page, and the source that was chosen for it. */
export class NativeEngine implements Engine {
  readonly slot: number;
  /** For a change of source, or a page that opens late. It may be called in the middle of a read. */
  onChange: (() => void) | undefined;
  readonly #core: NativeClock;
  readonly #page: Page;
  readonly #selector: SourceSelector;
  /** Whether the next read that finds no bound starts a review, so that a spare takes over at once. */
  #reviewsOnLoss = false;
  #timer: Timer | undefined;
  #onFreshAnswer: (() => void) | undefined;

  constructor(settings: Settings, options: SelectorOptions = {}) {
    const core = (this.#core = new (addon().Clock)(settings.strict, settings.source === 'auto'));
    this.slot = core.slot;
    try {
      const page = (this.#page = new Page(core, settings.path ?? DEVICE_PATH));
      if (!page.isOpen && settings.path !== undefined) throw page.error()!;
      this.#selector = new SourceSelector({ core, page, settings }, options, nowMs());
    } catch (error) {
      core.close();
      throw error;
    }
    this.read();
    this.#scheduleReview();
  }

  get source(): ClockSource {
    return this.#selector.current.name;
  }

  /** What makes the source in use. */
  get config(): SourceConfig {
    return this.#selector.current.nativeConfig;
  }

  /** Why a named device is being waited for, if one is. */
  get awaited(): ShmError | undefined {
    return this.#selector.awaited;
  }

  get missedMigration(): boolean {
    return this.#core.missedMigration();
  }

  read(): void {
    slot[0] = this.slot;
    addon().readClock();
  }

  lookForBetter(): boolean {
    const isDue = reviewDue[0] !== 0;
    if (!isDue && !this.#reviewsOnLoss) return false;
    reviewDue[0] = 0;
    this.#review();
    // `timeAt` can give no bound on a source that has one, and must not cause a review each time.
    if (!isDue) {
      this.#reviewsOnLoss = false;
      if (!this.#selector.needsRegularReviews) this.#core.reviewIn(REVIEW_EVERY_MS);
    }
    return true;
  }

  page(): PageState | ShmError {
    return this.#page.state();
  }

  incarnation(): number {
    slot[0] = this.slot;
    readIncarnation();
    return count[0]!;
  }

  failure(): ShmError | undefined {
    return (this.#page.isOpen ? this.#page.error() : undefined) ?? this.#selector.current.failure();
  }

  diagnose(): Diagnosis {
    return this.#selector.diagnose();
  }

  /** What is wrong with the source in use, as of the latest `diagnose()`. */
  problem(): Problem | undefined {
    return this.#selector.current.problem();
  }

  freshSupport(): FreshSupport {
    return this.#core.freshSupport();
  }

  askFresh(onAnswer: () => void): number | FreshSupport {
    if (!this.#onFreshAnswer) {
      const callback = NativeEngine.#freshCallbackFor(new WeakRef(this));
      withoutContext(() => this.#core.watchFresh(callback));
    }
    this.#onFreshAnswer = onAnswer;
    return this.#core.askFresh();
  }

  freshAnswer(): FreshAnswer {
    return this.#core.freshAnswer();
  }

  deviceFd(): number | undefined {
    return this.#core.deviceFd();
  }

  acknowledge(): void {
    this.#core.acknowledge();
  }

  close(): void {
    this.#timer?.clear();
    this.#core.close();
  }

  #review(): void {
    const { current } = this.#selector;
    const hadPage = this.#page.isOpen;
    if (!hadPage) this.#page.open();
    this.#selector.review(nowMs());
    this.#scheduleReview();
    if (this.#selector.current !== current || this.#page.isOpen !== hadPage) this.onChange?.();
  }

  #scheduleReview(): void {
    const selector = this.#selector;
    const delayMs = selector.reviewInMs * (1 + Math.random() * REVIEW_JITTER);
    this.#core.reviewIn(selector.needsRegularReviews || !this.#page.isOpen ? delayMs : Infinity);
    this.#reviewsOnLoss = selector.hasAlternatives && isBounded(selector.current.status);

    if (!selector.mayStartOrStopMeasuring) return this.#timer?.clear();
    this.#timer ??= NativeEngine.#timerFor(new WeakRef(this));
    this.#timer.set(delayMs * NS_PER_MS);
  }

  /** It holds the engine weakly, so that a clock that nobody closes can still be collected. */
  static #timerFor(reference: WeakRef<NativeEngine>): Timer {
    return new Timer(() => {
      const engine = reference.deref();
      if (engine) engine.#review();
    }, 'may exit');
  }

  /** It too holds the engine weakly. */
  static #freshCallbackFor(reference: WeakRef<NativeEngine>): () => void {
    return () => {
      const engine = reference.deref();
      if (engine) engine.#onFreshAnswer?.();
    };
  }
}

const nowMs = (): number => monotonicNs() / NS_PER_MS;
