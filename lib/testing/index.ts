/// <reference types="node" preserve="true" />
export {
  type FakeStatus,
  FakeVMClock,
  type FakeVMClockOptions,
  type LeapSecondOptions,
} from './fake-vmclock';
export { ManualClock, type ManualClockOptions, type PeerOptions } from './manual-clock';
export type { FakeProfile } from './profiles';
