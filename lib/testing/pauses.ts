import type { Alarm } from '../clock/waits/alarm';
import type { ManualTime } from './manual-time';

/** The stretches of the true time through which one ManualClock stood still. */
export class Pauses {
  readonly #time: ManualTime;
  /** Those that are not over, in order. */
  readonly #spans: { startNs: bigint; endNs: bigint }[] = [];
  #overNs = 0n;
  #knownNs = 0n;

  constructor(time: ManualTime) {
    this.#time = time;
  }

  /** How far the clock is behind, for the pauses that it has not learnt of. */
  get lagNs(): bigint {
    return this.#totalNs() - this.#knownNs;
  }

  /** Adds one that starts when the advances that have been asked for are over. */
  add(ns: bigint): void {
    const startNs = this.#time.destinationNs;
    this.#spans.push({ startNs, endNs: startNs + ns });
  }

  catchUp(): void {
    this.#knownNs = this.#totalNs();
  }

  /** An alarm whose monotonic clock stands still too, as a paused VM's does. */
  makeAlarm(ring: () => boolean): Alarm {
    const alarm = this.#time.makeAlarm(ring);
    return {
      nowNs: () => alarm.nowNs() - Number(this.#totalNs()),
      ringWithin: (delayNs) => alarm.ringWithin(delayNs > 0 ? delayNs + this.#leftNs() : delayNs),
      stop: () => alarm.stop(),
    };
  }

  #totalNs(): bigint {
    const { nowNs } = this.#time;
    for (let span; (span = this.#spans[0]) && span.endNs <= nowNs; this.#spans.shift()) {
      this.#overNs += span.endNs - span.startNs;
    }
    const startNs = this.#spans[0]?.startNs ?? nowNs;
    return this.#overNs + (startNs < nowNs ? nowNs - startNs : 0n);
  }

  /** Of the pause that is under way, if one is. */
  #leftNs(): number {
    const { nowNs } = this.#time;
    const span = this.#spans.find(({ startNs, endNs }) => startNs <= nowNs && nowNs < endNs);
    return span ? Number(span.endNs - nowNs) : 0;
  }
}
