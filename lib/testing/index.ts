/// <reference types="node" preserve="true" />
export {
  type FakeStatus,
  FakeVMClock,
  type FakeVMClockOptions,
  type LeapSecondOptions,
} from './fake-vmclock';
export type { FakeProfile } from './profiles';
