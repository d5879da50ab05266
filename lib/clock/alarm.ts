import { addonIfSupported, type NativeAlarm } from '../addon';

/** Waking from sleep takes about this long, so the last stretch goes round the event loop. */
const WAKE_UP_NS = 60_000;

/** One timer with microsecond precision. It keeps the process alive until `stop()`. */
export class Alarm {
  readonly #ring: () => void;
  #native: NativeAlarm | undefined;
  #immediate: NodeJS.Immediate | undefined;
  #timeout: NodeJS.Timeout | undefined;

  /** `ring` may be called early, or more than once. */
  constructor(ring: () => void) {
    this.#ring = ring;
  }

  /** Replaces the earlier setting. */
  set(delayNs: number): void {
    this.#clear();
    if (delayNs <= WAKE_UP_NS) {
      this.#immediate = setImmediate(this.#ring);
    } else if (!this.#start()?.set(delayNs - WAKE_UP_NS)) {
      this.#timeout = setTimeout(this.#ring, delayNs / 1e6);
    }
  }

  stop(): void {
    this.#clear();
    this.#native?.stop();
    this.#native = undefined;
  }

  #start(): NativeAlarm | undefined {
    if (!this.#native && addonIfSupported) {
      const native = new addonIfSupported.Alarm();
      if (native.start(this.#ring)) this.#native = native;
    }
    return this.#native;
  }

  #clear(): void {
    clearImmediate(this.#immediate);
    clearTimeout(this.#timeout);
    this.#immediate = this.#timeout = undefined;
  }
}
