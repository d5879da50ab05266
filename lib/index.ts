/// <reference types="node" preserve="true" />
import { checkInstall } from './addon';

checkInstall();

export { ShmError, type ShmErrorKind } from './errors';
export {
  VMClockClockStatus,
  VMClockCounterId,
  VMClockFlag,
  VMClockLeapIndicator,
  VMClockSmearingHint,
  VMClockTimeType,
} from './segment/abi';
export { defaultBody, type VMClockShmBody, type VMClockShmHeader } from './segment/body';
export { VMClockShmReader, type VMClockShmReaderOptions } from './segment/reader';
export { VMClockShmWriter, type VMClockShmWriterOptions } from './segment/writer';
export { Clock, type ClockDiagnostics } from './clock/clock';
export { readCounter } from './clock/counter';
export type { ClockWarning, NtpServerReport, SourceReport, Tracking } from './clock/diagnosis';
export type { Maintenance, PageState } from './clock/engine';
export { Interval } from './clock/interval';
export type { NtpOptions } from './clock/ntp-options';
export type { ClockOptions, ClockSource, Timescale } from './clock/options';
export type { ClockStatus } from './clock/reading';
export type { WaitForSyncOptions, WaitOptions } from './clock/waits';
export type { Change, ClockEvents } from './clock/watcher';
