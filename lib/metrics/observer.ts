import type { Clock } from '../clock/clock';
import type { Observation } from './table';

/** Looks at a clock on demand, and counts its events in between. */
export class Observer {
  readonly #clock: Clock;
  readonly #counts = { disruptions: 0, restores: 0 };
  readonly #onDisruption = (): number => this.#counts.disruptions++;
  readonly #onRestore = (): number => this.#counts.restores++;

  constructor(clock: Clock) {
    this.#clock = clock.on('disruption', this.#onDisruption).on('restore', this.#onRestore);
  }

  observe(): Observation {
    const clock = this.#clock;
    return { now: clock.now(), ...clock.diagnostics(), source: clock.source, ...this.#counts };
  }

  /** The clock stays open. */
  close(): void {
    this.#clock.off('disruption', this.#onDisruption).off('restore', this.#onRestore);
  }
}
