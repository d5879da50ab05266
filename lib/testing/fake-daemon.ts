// Publishes a version 3 ClockBound segment, with the writer that `vmclock serve` uses.
import { addon } from '../addon';
import type { NativeError } from '../addon/file-errors';
import { VMClockClockStatus } from '../page/abi';
import { segmentError } from '../addon/segment-errors';
import type { Calibration } from './calibration';

const NS_PER_SEC = 1_000_000_000n;

/** As long as AWS's daemon gives a record. */
const VOID_AFTER_NS = 1000n * NS_PER_SEC;

const STATUS_CODES: Partial<Record<number, number>> = {
  [VMClockClockStatus.Synchronized]: 1,
  [VMClockClockStatus.FreeRunning]: 2,
};

export class FakeDaemon {
  readonly #writer = new (addon().ClockBoundWriter)();

  constructor(readonly path: string) {
    this.#check(this.#writer.open(path));
  }

  publish(time: Calibration, marker: bigint, status: VMClockClockStatus): void {
    const { counter, realtimeNs, period, errorNs } = time;
    const voidAfterNs = realtimeNs + VOID_AFTER_NS;
    const rest = {
      periodShift: time.shift,
      driftPpb: Number((time.periodMaxerror * NS_PER_SEC) / period) + 1,
      status: STATUS_CODES[status] ?? 0,
    };
    this.#check(
      this.#writer.write(counter, realtimeNs, voidAfterNs, period, errorNs, marker, rest),
    );
  }

  close(): void {
    this.#writer.close();
  }

  #check(error: NativeError | undefined): void {
    if (error) throw segmentError(error, this.path);
  }
}
