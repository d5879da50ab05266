// Ties this CPU's counter to the system clock, as a hypervisor ties it to its own.
import { addon, type SystemClockSample } from '../addon';

const NS_PER_SEC = 1_000_000_000n;

/** The most by which NTP discipline changes the system clock's rate. */
const SLEW_PPM = 500n;

const FIRST_MEASUREMENT_MS = 3;

/** The rate is measured over the last one to two times this, to follow the discipline. */
const BASELINE_NS = NS_PER_SEC;

export interface Calibration {
  counter: bigint;
  /** The system clock at `counter`, give or take `errorNs`. */
  realtimeNs: bigint;
  errorNs: bigint;
  /** In the page's unit: 2^-(64 + shift) s. */
  period: bigint;
  periodEsterror: bigint;
  periodMaxerror: bigint;
  shift: number;
}

export class Calibrator {
  #baseline: SystemClockSample;
  #nextBaseline: SystemClockSample;

  constructor() {
    this.#baseline = this.#nextBaseline = addon().sampleSystemClock();
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, FIRST_MEASUREMENT_MS);
  }

  measure(): Calibration {
    const sample = addon().sampleSystemClock();
    if (sample.monotonicNs - this.#nextBaseline.monotonicNs > BASELINE_NS) {
      [this.#baseline, this.#nextBaseline] = [this.#nextBaseline, sample];
    }
    // The monotonic clock has the system clock's rate without its steps.
    const elapsedNs = sample.monotonicNs - this.#baseline.monotonicNs;
    const ticks = sample.counter - this.#baseline.counter;
    const uncertaintyTicks = sample.widthTicks + this.#baseline.widthTicks + 2n;

    const periodAt = (shift: number): bigint =>
      (elapsedNs << BigInt(64 + shift)) / (ticks * NS_PER_SEC);
    const shift = 63 - periodAt(0).toString(2).length;
    const period = periodAt(shift);
    const periodEsterror = (period * uncertaintyTicks) / ticks + 1n;
    return {
      counter: sample.counter,
      realtimeNs: sample.realtimeNs,
      // One tick more for the counter's resolution, and 2 ns for rounding.
      errorNs: ((sample.widthTicks + 1n) * elapsedNs) / ticks + 2n,
      period,
      periodEsterror,
      periodMaxerror: periodEsterror + (period * SLEW_PPM) / 1_000_000n,
      shift,
    };
  }
}
