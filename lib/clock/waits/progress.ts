import { MIN_NS } from '../values/reading';

const STANDSTILL_SLEEP_NS = 2_000_000;

/** Tracks whether one end of the interval is advancing. On a page with a period of 0 it is not. */
export class Progress {
  /** When it last moved forward, on the alarm's clock. */
  advancedAtNs = -Infinity;
  #lastEndNs = MIN_NS;
  #notedAtNs = -Infinity;
  #standsStill = false;

  note(endNs: bigint, nowNs: number): void {
    this.#standsStill = endNs === this.#lastEndNs && nowNs > this.#notedAtNs;
    if (endNs > this.#lastEndNs) this.advancedAtNs = nowNs;
    this.#lastEndNs = endNs;
    this.#notedAtNs = nowNs;
  }

  /** For a new wait. The previous reading may be old and equal by chance, so assume movement. */
  noteAfresh(endNs: bigint, nowNs: number): void {
    this.note(endNs, nowNs);
    this.#standsStill = false;
  }

  /** How long to sleep until the end has moved by `distanceNs`, without spinning if it is still. */
  sleepNs(distanceNs: number): number {
    return this.#standsStill ? Math.max(distanceNs, STANDSTILL_SLEEP_NS) : distanceNs;
  }
}
