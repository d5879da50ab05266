import { VMClockClockStatus } from './abi';

export interface VMClockShmHeader {
  readonly magic: number;
  /** Of the region, in bytes. */
  readonly size: number;
  readonly version: number;
  /** A `VMClockCounterId`. */
  readonly counterId: number;
  /** A `VMClockTimeType`. */
  readonly timeType: number;
}

/** The device's fields, in camel case. */
export interface VMClockShmBody {
  /** Changes on migration. Compare it for equality only. */
  disruptionMarker: bigint;
  /** `VMClockFlag` bits. Unknown ones are kept. */
  flags: bigint;
  clockStatus: VMClockClockStatus;
  /** A `VMClockSmearingHint`. */
  leapSecondSmearingHint: number;
  /** UTC minus TAI, so -37; some producers write +37. */
  taiOffsetSec: number;
  /** A `VMClockLeapIndicator`. */
  leapIndicator: number;
  counterPeriodShift: number;
  /** The counter's reading at `timeSec` and `timeFracSec`. */
  counterValue: bigint;
  /** One tick, in 2^-(64 + counterPeriodShift) s. The two error rates have the same unit. */
  counterPeriodFracSec: bigint;
  counterPeriodEsterrorRateFracSec: bigint;
  counterPeriodMaxerrorRateFracSec: bigint;
  timeSec: bigint;
  /** In 2^-64 s. */
  timeFracSec: bigint;
  timeEsterrorNanosec: bigint;
  timeMaxerrorNanosec: bigint;
  /** Changes on snapshot restore. Undefined unless the page has it and `flags` says so. */
  vmGenerationCounter: bigint | undefined;
}

/** The body of a fresh page: all zeros, and no generation counter. */
export function defaultBody(): VMClockShmBody {
  return {
    disruptionMarker: 0n,
    flags: 0n,
    clockStatus: VMClockClockStatus.Unknown,
    leapSecondSmearingHint: 0,
    taiOffsetSec: 0,
    leapIndicator: 0,
    counterPeriodShift: 0,
    counterValue: 0n,
    counterPeriodFracSec: 0n,
    counterPeriodEsterrorRateFracSec: 0n,
    counterPeriodMaxerrorRateFracSec: 0n,
    timeSec: 0n,
    timeFracSec: 0n,
    timeEsterrorNanosec: 0n,
    timeMaxerrorNanosec: 0n,
    vmGenerationCounter: undefined,
  };
}
