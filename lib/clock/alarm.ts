import { addonIfLoaded, type NativeAlarm } from '../addon';

/**
 * How late a sleeping thread wakes here, which varies with the host. The alarm goes off that much
 * early, and the last stretch is spent going round the event loop.
 */
let wakeUpNs = 80_000;
const LONGEST_WAKE_UP_NS = 250_000;

/** The first turn of the loop after a sleep is slow, as it runs from cold caches. */
const COLD_START_NS = 40_000;

/** One timer with microsecond precision. It keeps the process alive until `stop()`. */
export class Alarm {
  readonly #ring: () => void;
  #native: NativeAlarm | undefined;
  #dueMs = 0;
  #immediate: NodeJS.Immediate | undefined;
  #timeout: NodeJS.Timeout | undefined;

  /** `ring` may be called early, or more than once. */
  constructor(ring: () => void) {
    this.#ring = ring;
  }

  /** Replaces the earlier setting. */
  set(delayNs: number): void {
    this.#clear();
    const sleepNs = delayNs - wakeUpNs;
    if (sleepNs <= 0) {
      this.#immediate = setImmediate(this.#ring);
    } else if (this.#start()?.set(sleepNs)) {
      this.#dueMs = performance.now() + sleepNs / 1e6;
    } else {
      this.#timeout = setTimeout(this.#ring, delayNs / 1e6);
    }
  }

  stop(): void {
    this.#clear();
    this.#native?.stop();
    this.#native = undefined;
  }

  #start(): NativeAlarm | undefined {
    if (!this.#native && addonIfLoaded) {
      const native = new addonIfLoaded.Alarm();
      if (native.start(() => this.#wake())) this.#native = native;
    }
    return this.#native;
  }

  #wake(): void {
    // Small steps settle on the median, which a blocked event loop now and then does not move.
    const neededNs = (performance.now() - this.#dueMs) * 1e6 + COLD_START_NS;
    wakeUpNs = Math.min(wakeUpNs * (neededNs > wakeUpNs ? 1.1 : 0.9), LONGEST_WAKE_UP_NS);
    this.#ring();
  }

  #clear(): void {
    clearImmediate(this.#immediate);
    clearTimeout(this.#timeout);
    this.#immediate = this.#timeout = undefined;
  }
}
