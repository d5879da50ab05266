import {
  CPU_COUNTER_ID,
  VMClockClockStatus,
  VMClockCounterId,
  VMClockFlag,
  VMClockTimeType,
} from '../page/abi';

export const PROFILE_NAMES = ['precise', 'firecracker', 'qemu'] as const;
export type FakeProfile = (typeof PROFILE_NAMES)[number];

export interface Profile {
  counterId: VMClockCounterId;
  timeType: VMClockTimeType;
  flags: bigint;
  clockStatus: VMClockClockStatus;
  /** What the count is when a guest first looks. */
  firstSeqCount: number;
}

const NO_TIME = {
  counterId: VMClockCounterId.Invalid,
  timeType: VMClockTimeType.Utc,
  clockStatus: VMClockClockStatus.Unknown,
};

export const PROFILES: Record<FakeProfile, Profile> = {
  precise: {
    counterId: CPU_COUNTER_ID,
    timeType: VMClockTimeType.Tai,
    clockStatus: VMClockClockStatus.Synchronized,
    flags:
      VMClockFlag.TaiOffsetValid |
      VMClockFlag.PeriodEsterrorValid |
      VMClockFlag.PeriodMaxerrorValid |
      VMClockFlag.TimeEsterrorValid |
      VMClockFlag.TimeMaxerrorValid |
      VMClockFlag.VmGenerationCounterPresent,
    firstSeqCount: 2,
  },
  firecracker: {
    ...NO_TIME,
    flags: VMClockFlag.VmGenerationCounterPresent | VMClockFlag.NotificationPresent,
    firstSeqCount: 0,
  },
  qemu: { ...NO_TIME, flags: 0n, firstSeqCount: 2 },
};
