import { MIN_NS } from '../values/reading';

const STANDSTILL_SLEEP_NS = 2_000_000;

/** Follows one end of the bound, which on a hand-made page may stand still. */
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

  /** For a new wait. The last note may be from long ago, and equal only by chance. */
  noteAfresh(endNs: bigint, nowNs: number): void {
    this.note(endNs, nowNs);
    this.#standsStill = false;
  }

  /** How long to sleep for it to move by `distanceNs`. One that stands still is not spun on. */
  sleepNs(distanceNs: number): number {
    return this.#standsStill ? Math.max(distanceNs, STANDSTILL_SLEEP_NS) : distanceNs;
  }
}
