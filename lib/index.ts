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
} from './page/abi';
export { defaultBody, type VMClockShmBody, type VMClockShmHeader } from './page/body';
export { VMClockShmReader, type VMClockShmReaderOptions } from './page/reader';
export { VMClockShmWriter, type VMClockShmWriterOptions } from './page/writer';
export { Clock, type ClockDiagnostics } from './clock/clock';
export { readCounter } from './clock/values/counter';
export type { ClockWarning, NtpServerReport, SourceReport, Tracking } from './clock/diagnosis';
export type { Maintenance, PageState } from './clock/values/page-state';
export { Interval } from './clock/values/interval';
export { Timestamp } from './clock/values/timestamp';
export type { FreshReport } from './clock/sources/fresh';
export type { NtpOptions } from './clock/sources/ntp/options';
export type { PhcOptions } from './clock/sources/phc/options';
export type { ClockOptions } from './clock/options';
export type { ClockSource, Timescale } from './clock/values/names';
export type { ClockStatus } from './clock/values/reading';
export type { SignalBeforeOptions } from './clock/waits/signals';
export type { NextTimestampOptions } from './clock/waits/stamps';
export type { WaitForSyncOptions, WaitOptions } from './clock/waits/waits';
export type { Change, ClockEvents } from './clock/waits/watcher';
