// The VMClock page's constants. native/core/page/vmclock_abi.h is the C++ counterpart.

export enum VMClockClockStatus {
  Unknown = 0,
  Initializing = 1,
  Synchronized = 2,
  FreeRunning = 3,
  Unreliable = 4,
}

export enum VMClockCounterId {
  ArmVirtual = 0,
  X86Tsc = 1,
  /** The page carries no time. */
  Invalid = 0xff,
}

export enum VMClockTimeType {
  Utc = 0,
  Tai = 1,
  Monotonic = 2,
  Smeared = 3,
  MaybeSmeared = 4,
}

export enum VMClockLeapIndicator {
  None = 0,
  PrePositive = 1,
  PreNegative = 2,
  /** During 23:59:60. */
  Positive = 3,
  PostPositive = 4,
  PostNegative = 5,
}

export enum VMClockSmearingHint {
  Strict = 0,
  NoonLinear = 1,
  UtcSls = 2,
}

/** The bits of `VMClockShmBody.flags`. */
export const VMClockFlag = Object.freeze({
  TaiOffsetValid: 1n << 0n,
  /** In about a day. */
  DisruptionSoon: 1n << 1n,
  /** In about an hour. */
  DisruptionImminent: 1n << 2n,
  PeriodEsterrorValid: 1n << 3n,
  PeriodMaxerrorValid: 1n << 4n,
  TimeEsterrorValid: 1n << 5n,
  TimeMaxerrorValid: 1n << 6n,
  TimeMonotonic: 1n << 7n,
  VmGenerationCounterPresent: 1n << 8n,
  NotificationPresent: 1n << 9n,
});

export const MAGIC = 0x4b4c4356;
export const PAGE_BYTES = 4096;
export const CPU_COUNTER_ID =
  process.arch === 'arm64' ? VMClockCounterId.ArmVirtual : VMClockCounterId.X86Tsc;

export const OFFSET = {
  magic: 0x00,
  size: 0x04,
  version: 0x08,
  counterId: 0x0a,
  timeType: 0x0b,
  seqCount: 0x0c,
  disruptionMarker: 0x10,
  flags: 0x18,
  padding: 0x20,
  clockStatus: 0x22,
  leapSecondSmearingHint: 0x23,
  taiOffsetSec: 0x24,
  leapIndicator: 0x26,
  counterPeriodShift: 0x27,
  counterValue: 0x28,
  counterPeriodFracSec: 0x30,
  counterPeriodEsterrorRateFracSec: 0x38,
  counterPeriodMaxerrorRateFracSec: 0x40,
  timeSec: 0x48,
  timeFracSec: 0x50,
  timeEsterrorNanosec: 0x58,
  timeMaxerrorNanosec: 0x60,
  vmGenerationCounter: 0x68,
} as const;

/** A page need not have the generation counter. */
export const SMALLEST_PAGE_BYTES = OFFSET.vmGenerationCounter;
